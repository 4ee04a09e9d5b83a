"""Turn a text file's bytes into text."""

from __future__ import annotations

import codecs
import re

from rocreg.errors import counted
from rocreg.io.request import Request

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHOICES = (
    "Give read_table its encoding=, such as 'cp1252' (Western), 'cp1250' (Central European), 'cp1251' "
    "(Cyrillic), 'gbk' (Chinese), 'cp932' (Japanese) or 'cp949' (Korean), or save it as UTF-8."
)
# Western text has its accented letters one or two at a time, inside words. Other scripts come in runs.
_NOT_WESTERN = re.compile(
    rb"[\x81\x83\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|(?<![\w\x80-\xff])[\xb0-\xff][\xa1-\xff]{1,2}(?![\w\x80-\xff])"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_STRAY_IN_A_RUN = re.compile("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]")
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")


def decode(data: bytes, request: Request) -> str:
    """Decode by the file's own mark, else by `encoding`, else as UTF-16, UTF-8 or Western Windows text."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or request.encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding and (request.encoding or encoding != "utf-8"):
            problem = f"byte {error.start + 1} is not valid {encoding}."
            raise request.refusal(f"{problem} {_CHOICES}") from error
        _refuse_binary(data[:4096].decode("latin-1"), request)
        text = _guess(data, error.start, request)
    _refuse_binary(text[:4096], request)
    # Fixed-width exports pad with NUL, DOS ends a file with Ctrl-Z, and joined files repeat the mark.
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _refuse_binary(start: str, request: Request) -> None:
    if len(_BINARY.findall(start)) > len(start) / 50:
        raise request.refusal("it is neither text nor a known kind of data file. Export the table as CSV.")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every second byte of UTF-16."""
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 8 or min(even, odd) >= max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _guess(data: bytes, first_bad: int, request: Request) -> str:
    text = data.decode("utf-8", "surrogateescape")
    stray = _STRAY_BYTE.findall(text)
    valid = len(text) - len(text.encode("ascii", "ignore")) - len(stray)
    where = f"line {len(data[: first_bad + 1].splitlines())} is not UTF-8"
    # Other scripts' code pages also form valid UTF-8 by chance, but right beside the stray bytes.
    if valid >= len(stray) and not _STRAY_IN_A_RUN.search(text):
        request.notes.append(
            f"The file's {where}; Windows-1252 was used for {counted(len(stray), 'stray byte')}."
        )
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    if _NOT_WESTERN.search(data):
        raise request.refusal(f"{where}, and the file does not say which code page it uses. {_CHOICES}")
    request.notes.append(
        f"The file's {where}, so it was read as Windows-1252. "
        "If accents look wrong, give read_table its encoding=."
    )
    return data.decode("cp1252")
