"""Bytes and text from a user's file: the one place that opens files and knows their limits."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from pmuplace.base.wording import suggestion
from pmuplace.errors import InputError
from pmuplace.readers.encodings import decode as decode
from pmuplace.readers.encodings import decoding as decoding

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**31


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
            return decode(self.data, name=self.path.name)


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
    except (OSError, ValueError) as error:
        # Windows reports a folder as a lack of permission.
        if os.path.isdir(path):  # noqa: PTH112 - unlike is_dir, it never raises
            raise InputError("this is a folder, where a file is needed.", path) from None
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


def _gunzip(data: bytes, path: Path) -> bytes:
    import gzip
    import io

    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data are damaged: {error}.", path) from None


def _too_large(path: Path) -> InputError:
    return InputError(f"the file is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB.", path)
