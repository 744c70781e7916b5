"""The columns and sheets that a study does not use. One file may serve several keywords."""

import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pmuplace.base.wording import listed, plural


class Part(NamedTuple):
    """A column or a sheet of a file."""

    noun: str
    title: str  # as a warning gives it
    sheet: str
    column: int | None = None


class Leftovers:
    """The parts of the tables that have been read so far."""

    def __init__(self) -> None:
        self._is_used: dict[tuple[str, str], dict[Part, bool]] = defaultdict(dict)

    def note(self, path: Path, part: Part, *, is_used: bool) -> None:
        parts = self._is_used[os.path.realpath(path), path.name]
        parts[part] = is_used or parts.get(part, False)

    def warnings(self) -> list[str]:
        """One for the columns of each file that no reading used, and one for its sheets."""
        found = []
        for (_, name), parts in self._is_used.items():
            for noun in "column", "sheet":
                if titles := [own.title for own in parts if own.noun == noun and not parts[own]]:
                    verb = "is" if len(titles) == 1 else "are"
                    subject = f"{plural(noun, len(titles))} {listed(titles)}"
                    found.append(f"In {name}, {subject} {verb} not used.")
        return found
