"""Compare labels, and tell a slip of typing from a different label."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Ints
from rocreg.formula.scalars import EXACT_INTEGERS, plain

NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[iI]nf(inity)?)", re.ASCII)
_FULL_WIDTH: dict[int, int | None] = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_KEYBOARD = _FULL_WIDTH | dict.fromkeys((0x200B, 0xFEFF)) | {0x3002: ord(".")}
_GENOTYPE = re.compile(r"(([a-z])[/|]?\2[ ;,]?)+|(\w+)[/|]\3")
_WORD = re.compile(r"[^\W\d_]{3}|^no$")
_INITIALS = ({"m", "f"}, {"y", "n"}, {"t", "f"})
_RARE = 0.1
_MANY, _SHORT = 1_000, 40


def canonical(label: object) -> str:
    """Return what is left of a label without its case and stray spaces."""
    return " ".join(str(label).split()).casefold()


def _tidy(label: str) -> str:
    """Remove what never tells labels apart: stray spaces, full-width forms and a final full stop."""
    if not label.isascii():
        label = unicodedata.normalize("NFC", label).translate(_KEYBOARD)
    label = " ".join(label.split())
    return label.removesuffix(".").rstrip() or label


def loose(label: object) -> str:
    """Return a key that all spellings of a label have. In a genotype, such as Aa, the case is the meaning."""
    text = _tidy(str(plain(label)))
    return text if _GENOTYPE.fullmatch(text.casefold()) else text.casefold()


def as_number(label: object) -> float | None:
    """Return the number that a label is or spells, or None."""
    text = canonical(plain(label))
    if text in ("true", "false"):
        return float(text == "true")
    return float(text) if NUMBER.fullmatch(text) else None


def find_label(wanted: object, labels: Sequence[Any]) -> int | None:
    """Find a label's position: as written, or else the only one that is spelt alike or is the same number."""
    if isinstance(wanted, str | int) and wanted in labels:
        return list(labels).index(wanted)
    key = loose(wanted)
    places = [i for i, label in enumerate(labels) if loose(label) == key]
    if not places and (number := as_number(wanted)) is not None and abs(number) < EXACT_INTEGERS:
        places = [i for i, label in enumerate(labels) if as_number(label) == number]
    return places[0] if len(places) == 1 else None


def trimmed(labels: list[str]) -> list[str]:
    """Remove stray spaces from each label."""
    joined = "".join(labels)
    return labels if joined.split() == [joined] else [" ".join(label.split()) for label in labels]


def _tidied(labels: list[str]) -> list[str]:
    """Tidy each label. One look at them all spares a million plain ids the work."""
    joined = "\0".join(labels)
    if joined.isascii() and joined.split() == [joined] and ".\0" not in joined + "\0":
        return labels
    return list(map(_tidy, labels))


def _sort_ids(labels: list[str]) -> Ints | None:
    """Sort many short ASCII labels without regard to case, as integers. Return None for others, or a tie."""
    if len(labels) < _MANY or (width := max(map(len, labels))) > _SHORT or not "".join(labels).isascii():
        return None
    letters = np.array(labels, dtype=f"S{width // 8 * 8 + 8}").view(np.uint8)
    letters[(letters >= ord("A")) & (letters <= ord("Z"))] += ord("a") - ord("A")
    words = letters.view(">u8").astype(np.uint64).reshape(len(labels), -1)
    order = np.argsort(words[:, 0]) if width < 8 else np.lexsort(words.T[::-1])
    return order if np.diff(words[order], axis=0).any(axis=1).all() else None


def text_order(labels: list[str]) -> Ints:
    """Sort numbers by value and words without regard to case. No tie is left to the order of the rows."""
    if all(map(NUMBER.fullmatch, labels)):
        keys = np.array(list(map(float, labels)))
    elif (order := _sort_ids(labels)) is not None:
        return order
    else:
        keys = np.array(list(map(str.casefold, labels)), dtype=object)
    order = np.argsort(keys)
    ranked = keys[order]
    return np.lexsort((np.array(labels, dtype=object), keys)) if (ranked[1:] == ranked[:-1]).any() else order


def twins(labels: list[str]) -> list[list[int]]:
    """List the groups of labels that differ only in case, spaces, width or a final full stop."""
    tidy = _tidied(labels)
    if _sort_ids(tidy) is not None:
        return []
    keys = list(map(str.casefold, tidy))
    if len(set(keys)) == len(keys):
        return []
    groups: dict[str, list[int]] = {}
    for i in np.flatnonzero(pd.Index(keys, dtype=object).duplicated(keep=False)).tolist():
        groups.setdefault(keys[i], []).append(i)
    return [sorted(groups[key], key=labels.__getitem__) for key in sorted(groups)]


def _is_regular(label: str) -> bool:
    """Whether each word is in lower case, in capitals or capitalised, as people write."""
    return all(word.isupper() or word[1:] == word[1:].lower() for word in re.findall(r"[^\W\d_]+", label))


def slips(labels: list[str], counts: Ints, groups: list[list[int]]) -> list[list[int]]:
    """Split groups of `twins` into the sets of spellings that stand for one label.

    A difference of case is a slip in a word or an initial, such as Yes or M, and wherever it is rare. It is
    meant in a genotype, in ids of mixed case, and in codes that use both cases throughout.
    """
    tidy = _tidied(labels)
    keys = set(map(str.casefold, tidy))
    initials = len(keys) <= 3 and any(pair <= keys for pair in _INITIALS)
    mixed_ids = len(keys) > 10 and np.mean([not _is_regular(label) for label in tidy]) > 2 * _RARE
    rare = sum(counts[group].sum() - counts[group].max() for group in groups) <= _RARE * counts.sum()
    found: list[list[int]] = []
    for group in groups:
        key = tidy[group[0]].casefold()
        word = _WORD.search(key) and all(_is_regular(tidy[i]) for i in group)
        if (word or initials or rare) and not mixed_ids and not _GENOTYPE.fullmatch(key):
            found.append(group)
        else:
            spellings = dict.fromkeys(tidy[i] for i in group)
            found += [[i for i in group if tidy[i] == spelling] for spelling in spellings]
    return found
