"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pmuplace.errors import InputError

_DRAFT_STEM = 12  # characters of the file's name: the draft's path must not be much longer
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)  # seconds between tries to replace a file that is open


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file `path` only if the block ends without error."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, never replaced.
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{os.urandom(4).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):  # there is no file yet, or the drive keeps no modes
                shutil.copymode(target, draft)
            _replace(draft, target)
        except BaseException:
            with suppress(OSError):
                if sys.platform == "win32":
                    draft.chmod(0o600)  # a read-only file cannot be deleted there
                draft.unlink()
            raise
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from error


def remove_drafts(folder: Path, name: str | None = None) -> None:
    """Delete what killed processes left of the file `name` in `folder`, or of any file there."""
    stem = "*" if name is None else name[:_DRAFT_STEM]
    for draft in folder.glob(f".{stem}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows does not replace a file that is open, as a virus scanner has it for a moment."""
    if sys.platform != "win32":
        draft.replace(target)
        return
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    raise PermissionError("it is read-only, or open in another program. Close it and try again.")
