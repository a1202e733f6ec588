"""Finding and decoding the files that a user names."""

import codecs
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
    return portable if "\\" in name and not as_typed.exists() else as_typed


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


def decode(content: bytes) -> str:
    """Text in the encoding that the bytes mark or show: UTF-8, UTF-16, UTF-32, or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"this is not a text file, or it is damaged: it is not valid {encoding}") from None
        return content.decode("cp1252", errors="replace")


def read_text(path: Path, limit: int = 100_000_000) -> str:
    return decode(read_bytes(path, limit))
