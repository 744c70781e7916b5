"""The studies of a batch, which are written once and then applied to each network."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from pmuplace.errors import InputError
from pmuplace.fleet.files import Desk, Tracked, digest
from pmuplace.network import Network
from pmuplace.network.labels import bus_name
from pmuplace.readers.text import located
from pmuplace.study.files import BUS_LISTS, buses_from, study_entries, study_from, values_from
from pmuplace.study.keywords import StudyKeywords, make_study

DEFAULT = "default"  # the name of the only study, where none is given


@dataclass(frozen=True)
class Rules:
    """A study whose buses are not looked up yet. Each part overrides those before it."""

    file: str | None
    keywords: dict[str, Any]  # as `solve` takes them
    typed: dict[str, list[str]]  # arguments of flags, each of which may be buses or a file
    typed_files: dict[str, str]  # the path, for each of them that is a file

    def applied_to(self, network: Network, desk: Desk) -> StudyKeywords:
        given: dict[str, Any] = {}
        if self.file is not None:
            given |= study_from(network, desk.path(self.file))
        given |= self.keywords
        for key, texts in self.typed.items():
            if key == "costs":
                given[key] = values_from(network, desk.path(self.typed_files[texts[0]]), "cost")
            else:
                moved = [self._moved(text, network, desk) for text in texts]
                given[key] = buses_from(network, moved, desk.folder)
        return cast(StudyKeywords, given)

    def _moved(self, text: str, network: Network, desk: Desk) -> str:
        if text not in self.typed_files or text == "auto" or text in network:
            return text
        return f"@{desk.path(self.typed_files[text])}"


class NamedStudy:
    """A study with the files that it reads. What is wrong for every network is raised here."""

    def __init__(
        self, name: str, file: str | None, keywords: Mapping[str, Any], typed: dict[str, list[str]]
    ) -> None:
        typed_files = {
            text: str(path)
            for key, texts in typed.items()
            for text in texts
            if (path := _file_named(key, text, Path()))
        }
        self.name = name
        self.rules = Rules(file, _settled(keywords), typed, typed_files)
        self.inputs = [Tracked(Path(path)) for path in typed_files.values()]
        if file is not None:
            self.inputs.append(Tracked(Path(file), study_files))
            _check_file(Path(file))
        settled = {
            key: sorted(map(repr, value.items())) if isinstance(value, dict) else value
            for key, value in self.rules.keywords.items()
        }
        # A file counts by its content, however its path is written.
        texts = {
            key: [Path(text).name if text in typed_files else text for text in texts]
            for key, texts in typed.items()
        }
        contents = [tracked.digest for tracked in self.inputs]
        self.digest = digest(sorted(settled.items()), sorted(texts.items()), contents)


def named_studies(
    studies: Any, shared: Mapping[str, Any], typed: dict[str, list[str]] | None = None
) -> list[NamedStudy]:
    """The studies that `batch` is given, each under the keywords and flags that all share."""
    shared = _settled(shared)
    found = []
    for name, study in (_by_name(studies) or {DEFAULT: {}}).items():
        if isinstance(study, Mapping):
            found.append(NamedStudy(str(name), None, {**study, **shared}, typed or {}))
        elif isinstance(study, str | os.PathLike):
            found.append(NamedStudy(str(name), str(Path(study)), shared, typed or {}))
        else:
            raise InputError(f"the study {name!r} is a TOML file or a dict, not {study!r:.40}.")
    if len({study.name for study in found}) < len(found):
        raise InputError("two studies have the same name.")
    return found


def study_files(path: Path) -> list[Path]:
    """A study's TOML file, and the bus lists and tables that it names."""
    named = (_file_named(key, value, path.parent) for key, value, _ in study_entries(path))
    return [path, *filter(None, named)]


def _by_name(studies: Any) -> Mapping[Any, Any]:
    if isinstance(studies, Mapping):
        return studies
    several = isinstance(studies, Iterable) and not isinstance(studies, str)
    given = list(studies) if several else [studies] * (studies is not None)
    if not all(isinstance(study, str | os.PathLike) for study in given):
        raise InputError('studies is a list of TOML files, or a dict: {"n-1": {"pmu_loss": 1}}.')
    paths = dict.fromkeys(map(Path, given))
    stems = Counter(path.stem for path in paths)
    return {path.stem if stems[path.stem] == 1 else str(path): path for path in paths}


def _file_named(key: str, value: object, folder: Path) -> Path | None:
    """The file that a value stands for, unless a network has a bus of that name."""
    if not isinstance(value, str) or key not in ("costs", *BUS_LISTS):
        return None
    path = folder / (value if key == "costs" else value.removeprefix("@"))
    certain = key == "costs" or value.startswith("@")
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
        if certain:
            Tracked(path)  # says what it is instead
        return None
    return path


def _check_file(path: Path) -> None:
    for key, value, line in study_entries(path):
        if key not in ("costs", *BUS_LISTS):
            with located(path, line):
                _check(key, value)


def _check(key: str, value: object) -> None:
    """Raise `InputError` for a keyword that is wrong whatever the buses are."""
    make_study(Network.from_edges([(1, 2)]), cast(StudyKeywords, {key: value}))


def _settled(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords as plain values in a fixed order: an iterator would serve only one network."""
    settled = dict(keywords)
    for key, value in keywords.items():
        if key == "costs" and hasattr(value, "items"):
            settled[key] = dict(value.items())
        elif key not in BUS_LISTS or isinstance(value, bool):
            _check(key, value)
        elif isinstance(value, Iterable) and not isinstance(value, str):
            settled[key] = sorted(map(bus_name, value))
    return settled
