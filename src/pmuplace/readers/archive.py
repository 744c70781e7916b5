"""Zip archives, within a limit on their unpacked size."""

import io
import zipfile
import zlib
from collections.abc import Iterator

from pmuplace.errors import InputError
from pmuplace.readers.text import MAX_UNPACKED_BYTES

MAX_MEMBERS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


def is_zip(data: bytes) -> bool:
    """Whether `data` begins as a zip archive does."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(data: bytes, allowance: int = MAX_UNPACKED_BYTES) -> zipfile.ZipFile:
    """The archive, if it is within the limits. No member unpacks past its stated size."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        raise InputError(f"the zip archive is damaged or cut short ({error}).") from None
    members = archive.infolist()
    if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > allowance:
        raise InputError(
            f"the archive is over the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB unpacked, "
            f"or of {MAX_MEMBERS:,} files."
        )
    return archive


def zip_members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file in an archive, and in the archives directly inside it."""
    allowance = MAX_UNPACKED_BYTES
    for name, content in _members(open_zip(data)):
        inner = _members(open_zip(content, allowance)) if is_zip(content) else [(name, content)]
        for member in inner:
            allowance -= len(member[1])
            yield member


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        if not member.is_dir() and not name.rpartition("/")[2].startswith("."):
            try:
                content = archive.read(member)
            except _DAMAGE as error:
                raise InputError(f"{name} in the archive cannot be unpacked ({error}).") from None
            yield name, content
