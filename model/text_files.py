"""Finding and decoding the files that a user names."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_opened: ContextVar[list[Path] | None] = ContextVar("opened", default=None)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Look in this folder for the files that are named inside."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


@contextmanager
def recording_inputs() -> Iterator[list[Path]]:
    """A list that gains every file read inside, so that no output is written over one."""
    paths: list[Path] = []
    token = _opened.set(paths)
    try:
        yield paths
    finally:
        _opened.reset(token)


def located(name: str) -> Path:
    """The file that a model names. A path typed on Windows works elsewhere too."""
    folder = _folder.get() or Path()
    as_typed, portable = folder / name, folder / name.replace("\\", "/")
    return portable if "\\" in name and not os.path.exists(as_typed) else as_typed


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's contents, if they are no more than `limit` bytes."""
    try:
        with path.open("rb") as stream:
            content = b"" if (oversize := path.stat().st_size > limit) else stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if oversize or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:,.0f} MB")
    if (opened := _opened.get()) is not None:
        opened.append(path)
    return content


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is zero."""
    if encoding := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return encoding
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if 4 * abs(even - odd) > len(content[:200:2]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_unicode(content: bytes) -> bool:
    """Whether the bytes show their encoding. If not, they are in one of many code pages."""
    try:
        return bool(content.isascii() or _marked_encoding(content) or content.decode())
    except UnicodeDecodeError:
        return False


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text in the encoding that the bytes mark, or else in `encoding`, or else in UTF-8 and Windows-1252."""
    encoding = _marked_encoding(content) or encoding
    if encoding in (None, "utf-8-sig"):
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            if content.decode("utf-8", "ignore").isascii():
                return content.decode("cp1252", "replace")
            # A file that was edited on two systems holds both.
            return content.decode("utf-8-sig", "surrogateescape").translate(_WESTERN)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError:
        raise InputError(f"this is not a text file, or it is damaged: it is not valid {encoding}") from None
