"""R's serialization format (R Internals, section 1.8), parsed as far as a data frame needs.

The format has no index, so every object that precedes a data frame must be walked, down to a fitted model's
byte code. The library rdata stops at several of the types found there.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

SYMBOL, PAIRS, ENVIRONMENT, CHARACTER, LOGICAL, INTEGER, REAL, STRINGS, LIST = 1, 2, 4, 9, 10, 13, 14, 16, 19
ALTERNATIVE = 238
_COMPLEX, _EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK, _RAW, _S4 = 15, 20, 21, 22, 23, 24, 25
_REPEATED, _REPEATABLE, _REFERENCE = 243, 244, 255
_LINKED = {PAIRS, 3, 5, 6, 17}
_BUILT_IN = {7, 8}
_NAMED = {247, 248, 249}
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}
_LINKED_CODE = {PAIRS: False, 6: False, 239: True, 240: True}
"""The types of a call's cells in byte code, and whether they have attributes."""
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_UNPACK: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZ": bz2.decompress,
    b"\xfd7": lzma.decompress,
}
_QUESTION_MARK = re.compile(rb"(?<!\\)((?:\\\\)*)\\\?")  # the one escape of C's that Python lacks
NA_INTEGER = -(2**31)

# A step yields the steps that it needs, and is sent their results: objects nest too deeply for recursion.
_Step = Generator[Any, Any, Any]


@dataclass
class RObject:
    """An R object. A linked list's value is a list of (name, object), and undecodable text stays bytes."""

    kind: int
    value: Any = None
    attributes: dict[str, RObject] = field(default_factory=dict, repr=False)


def parse(data: bytes, encoding: str | None) -> RObject:
    """The one object of an .rds file, or the linked list of a workspace's objects."""
    steps, result = [_Parser(_UNPACK.get(data[:2], bytes)(data), encoding).item()], None
    while steps:
        try:
            steps.append(steps[-1].send(result))
            result = None
        except StopIteration as stop:
            steps.pop()
            result = stop.value
    assert isinstance(result, RObject)
    return result


class _Parser:
    def __init__(self, data: bytes, encoding: str | None) -> None:
        start = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", data)
        if start is None:
            raise ValueError("it does not start as R's files do")
        self._file, self._size = io.BytesIO(data), len(data)
        self._file.seek(start.end())
        self._ascii = start[1] == b"A"
        self._order = "<" if start[1] == b"B" and data[start.end()] else ">"
        self._known: list[RObject] = []
        version = self._numbers("i4", 3)[0]
        declared = self._bytes(self._int()).decode() if version == 3 else "utf-8"
        try:
            self._encoding = codecs.lookup(encoding or declared).name
        except LookupError:
            self._encoding = "utf-8"

    def _take(self, count: int) -> bytes:
        data = self._file.read(count)
        if len(data) != count:
            raise ValueError("it ends too soon")
        return data

    def _int(self) -> int:
        if self._ascii:
            return int(self._file.readline())
        return int.from_bytes(self._take(4), "little" if self._order == "<" else "big", signed=True)

    def _length(self) -> int:
        length = self._int()
        if not 0 <= length <= self._size:
            raise ValueError("a vector is longer than the file")
        return length

    def _numbers(self, dtype: str, count: int) -> Any:
        if not self._ascii:
            return np.frombuffer(self._take(count * int(dtype[1])), self._order + dtype).astype(dtype)
        words = [self._file.readline().strip().decode() for _ in range(count)]
        if dtype == "i4":
            return np.array([NA_INTEGER if word == "NA" else int(word) for word in words], dtype)
        return np.array([np.nan if w == "NA" else float.fromhex(w) if "x" in w else float(w) for w in words])

    def _bytes(self, count: int) -> bytes:
        if not self._ascii:
            return self._take(count)
        line = self._file.readline().rstrip(b"\r\n")
        return _QUESTION_MARK.sub(rb"\1?", line).decode("unicode_escape").encode("latin-1")

    def _string(self, flags: int) -> str | bytes | None:
        length = self._int()
        if length == -1:
            return None
        data = self._bytes(length)
        encoding = "utf-8" if flags & _UTF_8 else "cp1252" if flags & _LATIN_1 else self._encoding
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            return data

    def _items(self, count: int) -> _Step:
        items = []
        for _ in range(count):
            items.append((yield self.item()))
        return items

    def item(self, flags: int | None = None) -> _Step:
        flags = self._int() if flags is None else flags
        kind = flags & 255
        if kind == _REFERENCE:
            return self._known[(flags >> 8 or self._int()) - 1]
        if kind in _LINKED:
            return (yield self._linked(flags))
        found = RObject(kind)
        if kind in _CONSTANTS:
            return found
        if kind in (SYMBOL, ENVIRONMENT, _POINTER, _WEAK, *_NAMED):
            self._known.append(found)
        found.value = yield self._value(kind, flags)
        if flags & _HAS_ATTRIBUTES or kind in (ENVIRONMENT, ALTERNATIVE):
            found.attributes = dict((yield self.item()).value or ())
        return found

    def _value(self, kind: int, flags: int) -> _Step:
        if kind in (LOGICAL, INTEGER):
            return self._numbers("i4", self._length())
        if kind in (REAL, _COMPLEX):
            return self._numbers("f8", self._length() * (1 + (kind == _COMPLEX)))
        if kind == STRINGS:
            return [self._string(self._int()) for _ in range(self._length())]
        if kind in (SYMBOL, CHARACTER):
            return self._string(self._int() if kind == SYMBOL else flags)
        if kind in (LIST, _EXPRESSIONS):
            return (yield self._items(self._length()))
        if kind in (ALTERNATIVE, _POINTER):
            return (yield self._items(2))
        if kind in (ENVIRONMENT, _BYTE_CODE, *_NAMED):
            self._int()
            yield self._code() if kind == _BYTE_CODE else self._items(self._length() if kind in _NAMED else 3)
        elif kind == _RAW and self._ascii:
            for _ in range(self._length()):
                self._file.readline()
        elif kind == _RAW or kind in _BUILT_IN:
            self._bytes(self._length())
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"R has no objects of type {kind}")
        return None

    def _linked(self, flags: int) -> _Step:
        found = RObject(flags & 255, [])
        while flags & 255 in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()) if flags & _HAS_TAG else None
            name = tag.value if tag is not None and tag.kind == SYMBOL else None
            found.value.append((name, (yield self.item())))
            flags = self._int()
        last = yield self.item(flags)
        if last.kind not in _CONSTANTS:
            found.value.append((None, last))
        return found

    def _code(self) -> _Step:
        """Pass over byte code and its constants."""
        yield self.item()
        for _ in range(self._length()):
            kind = self._int()
            yield self._code() if kind == _BYTE_CODE else self._call(kind)

    def _call(self, kind: int) -> _Step:
        if kind in (_REPEATED, _REPEATABLE):
            self._int()
            if kind == _REPEATED:
                return
            kind = self._int()
        if kind not in _LINKED_CODE:
            yield self.item()
            return
        yield self._items(1 + _LINKED_CODE[kind])
        yield self._call(self._int())
        yield self._call(self._int())
