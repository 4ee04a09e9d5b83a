"""Write a file so that a failure leaves whatever was there whole."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from rocreg.errors import RocError


def check_target(path: str | os.PathLike[str]) -> Path:
    """Return the file that a path leads to, or refuse one that plainly cannot be written."""
    if not isinstance(path, str | os.PathLike):
        raise RocError(f"path must be a file's name, not a {type(path).__name__}.")
    target = os.path.realpath(os.path.expanduser(path))
    if not os.path.isdir(os.path.dirname(target)):
        problem = "its folder does not exist"
    elif os.path.exists(target) and not os.path.isfile(target):
        problem = "it is a folder or a device, not a file"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        problem = "it is read-only"
    else:
        return Path(target)
    raise RocError(f"Cannot write {os.fspath(path)!r}: {problem}. Choose another path.")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the file, then replace it."""
    target = check_target(path)
    # Not `tempfile`, whose files only their owner can read.
    draft = target.with_name(f".rocreg-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise RocError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror or error}. Any earlier file is unchanged."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
