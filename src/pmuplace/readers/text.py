"""Bytes and text from a user's file: the one place that knows limits, encodings and line ends."""

import codecs
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from pmuplace.base.wording import suggestion
from pmuplace.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**31

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# Windows itself reads the five bytes that its code page 1252 leaves out as Latin-1.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)


class Source:
    """A file, read once, so that a pipe serves as well as a file on disk."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    @property
    def is_folder(self) -> bool:
        """Whether the path is a folder. A path that cannot be one is left for reading to report."""
        return os.path.isdir(self.path)  # noqa: PTH112 - unlike Path.is_dir, it never raises

    @cached_property
    def data(self) -> bytes:
        """The content, unpacked if it is gzip."""
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        """The content as text, with `\\n` for every line end."""
        with located(self.path):
            return decode(self.data)


@contextmanager
def located(path: str | os.PathLike[str] | None, line: int | None = None) -> Iterator[None]:
    """Give a file and line to any `InputError` that lacks them."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise type(error)(error.cause, path, error.line or line) from error.__cause__


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in any usual encoding, with `\\n` for every line end."""
    return Source(path).text


def read_bytes(path: Path) -> bytes:
    """The bytes of a file that is within the size limit."""
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > MAX_FILE_BYTES:
                raise _too_large(path)
            data = stream.read() if size else stream.read(2**16)
            if not size and data.strip(b"\0"):  # a pipe does not know its size
                data += stream.read(MAX_FILE_BYTES)
    except FileNotFoundError:
        raise InputError(f"no such file.{similar_file(path)}", path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, where a file is needed.", path) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}.", path) from None
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, path)
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(path)
    return data


def similar_file(path: Path, *others: str) -> str:
    """A suggestion of the file beside `path`, or the one of `others`, that was meant."""
    try:
        beside = [entry.name for entry in path.parent.iterdir()][:2000]
    except OSError:
        beside = []
    return suggestion(path.name, [*beside, *others])


def decode(data: bytes, may_be_empty: bool = False) -> str:
    """Text from UTF-8, -16 or -32, or failing those from Windows code page 1252."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"this is binary, or {encoding.upper()} text cut short.") from None
        text = _legacy_text(data)
    if "\0" in text or len(_CONTROL.findall(text, 0, 4096)) > 8:
        raise InputError("this is a binary file, not text in a format that pmuplace reads.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\x1a", "")  # a byte-order mark; the DOS end mark
    if (not text or text.isspace()) and not may_be_empty:
        raise InputError("the file is empty.")
    return text


def _legacy_text(data: bytes) -> str:
    """Code page 1252: for the whole file, or only for the stray bytes of one that is UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * stray:
        text = data.removeprefix(codecs.BOM_UTF8).decode("ascii", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: _WINDOWS_1252[ord(byte[0]) - 0xDC00], text)


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) <= len(low) / 50:
            return encoding
    return "utf-8"


def _gunzip(data: bytes, path: Path) -> bytes:
    import gzip
    import io

    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data are damaged: {error}.", path) from None


def _too_large(path: Path) -> InputError:
    return InputError(f"the file is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB.", path)
