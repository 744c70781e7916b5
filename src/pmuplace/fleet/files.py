"""The files behind a job: noticing that they changed, and carrying them to another machine."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.readers.text import MAX_FILE_BYTES, read_bytes

Lister = Callable[[Path], list[Path]]  # from a file or folder to all the files read for it


class NotPortableError(Exception):
    """The copies would not read as the originals do, as where one names another by full path."""


def alone(path: Path) -> list[Path]:
    """The `Lister` of a file that names no other."""
    return [path]


def place(path: Path) -> Path:
    """The full path. A link to a file keeps its own name and folder, since readers use both."""
    if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return Path(os.path.realpath(path))
    return Path(os.path.realpath(path.parent), path.name)


def relative(path: Path, folder: Path) -> str:
    """`path` as seen from `folder`, which stays the same when the two are moved together."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class FileBundle(NamedTuple):
    """A file or folder with all that it depends on, as bytes under their full paths."""

    shown: str  # as the user wrote it
    prefix: str  # what the user would write before the name of a file beside it
    entry: tuple[str, ...]
    lister: Lister
    contents: dict[tuple[str, ...], bytes]


class InputFiles:
    """A file or folder with all that it depends on, as they were when the batch began."""

    def __init__(self, path: Path, lister: Lister = alone) -> None:
        self.path, self._lister = path, lister
        with _reading(path):
            if path.exists() and not (path.is_file() or path.is_dir()):
                raise InputError(
                    "a batch reads each file more than once, so it takes no pipe or device.", path
                )
            self.files = [place(file) for file in lister(path)]
            self._stamps = _stamps(self.files)
            folder = place(path).parent
            self.digest = digest([(relative(f, folder), file_digest(f)) for f in self.files])

    def unchanged(self) -> bool:
        """Whether no file has been written since."""
        try:
            return _stamps(self.files) == self._stamps
        except OSError:
            return False

    def bundle(self) -> FileBundle:
        """The files as they are now."""
        with _reading(self.path):
            if any(file.stat().st_size > MAX_FILE_BYTES for file in self.files):
                raise NotPortableError  # the reader knows what to say
            contents = {file.parts[1:]: file.read_bytes() for file in self.files}
        shown = str(self.path)
        prefix = shown.removesuffix(self.path.name)
        return FileBundle(shown, prefix, place(self.path).parts[1:], self._lister, contents)


class JobFiles:
    """Where a job finds the user's files: in their own places, or unpacked from bundles."""

    def __init__(self) -> None:
        self.folder = Path()  # for the names of files that turn out not to exist
        self._copies: dict[str, Path] = {}
        self._originals: list[tuple[str, str]] = []

    def unpack(self, bundles: Iterable[FileBundle], scratch: Path) -> None:
        """Copy the files into `scratch`, or raise `NotPortableError`."""
        self.folder = scratch.resolve() / "none"
        self._originals.append((f"{self.folder}{os.sep}", ""))
        for number, bundle in enumerate(bundles):
            root = self.folder.with_name(str(number))
            entry = self._copies[bundle.shown] = _unpacked(bundle, root)
            if entry.is_dir():
                self._originals.append((str(entry), bundle.shown))
            self._originals.append((f"{entry.parent}{os.sep}", bundle.prefix))
            self._originals.append((str(root), ""))

    def path(self, shown: str) -> Path:
        """Where to read the file that the user calls `shown`."""
        return self._copies.get(shown, Path(shown))

    def in_users_words(self, message: str) -> str:
        """`message` with the user's own paths for those of the copies."""
        for copy, original in self._originals:
            message = message.replace(copy, original)
        return message


def _unpacked(bundle: FileBundle, root: Path) -> Path:
    copies = [root.joinpath(*parts) for parts in bundle.contents]
    entry = root.joinpath(*bundle.entry)
    # What is one name on the client may be a drive or several names here.
    if any(Path(name).name != name for parts in bundle.contents for name in parts):
        raise NotPortableError
    try:
        for copy, content in zip(copies, bundle.contents.values(), strict=True):
            copy.parent.mkdir(parents=True, exist_ok=True)
            with copy.open("xb") as stream:  # two names may differ only in case
                stream.write(content)
        same = {place(file) for file in bundle.lister(entry)} == set(copies)
    except (OSError, InputError):  # no room here, or a name that this system does not allow
        same = False
    if not same:
        raise NotPortableError
    return entry


def _stamps(files: list[Path]) -> list[tuple[int, int, int]]:
    return [(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in map(os.stat, files)]


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        if not os.path.isdir(path):  # noqa: PTH112
            read_bytes(path)  # for the words that every command has for this
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}.", getattr(error, "filename", path)) from error
