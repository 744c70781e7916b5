"""The studies of a batch, which are written once and then applied to each network."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.fleet.files import InputFiles, JobFiles, digest
from pmuplace.network import Network, read
from pmuplace.network.elements import as_items
from pmuplace.readers.sources import source_files
from pmuplace.readers.text import located
from pmuplace.results.saved_network import network_json
from pmuplace.study.files import BUS_LISTS, buses_from, flows_from, prices_from, values_from
from pmuplace.study.flows import flow_items
from pmuplace.study.keywords import make_study, plain_keyword
from pmuplace.study.requirements import DETECTED, zero_injection_items
from pmuplace.study.selectors import items_of
from pmuplace.study.sites import require_one_kind
from pmuplace.study.states import described_states, read_states
from pmuplace.study.study import Study
from pmuplace.study.toml_files import StudyFile, state_path, state_tables, study_entries, study_from

DEFAULT = "default"  # the name of the only study, where none is given


@dataclass(frozen=True)
class Rules:
    """A study whose buses are not looked up yet. Each part overrides those before it."""

    file: str | None
    keywords: dict[str, Any]  # as `solve` takes them; each state as a `[[states]]` table
    typed: dict[str, list[str]]  # arguments of flags, each of which may be buses or a file
    typed_files: dict[str, str]  # the path, for each of them that is a file

    def applied_to(
        self,
        network: Network,
        earlier: Mapping[str, Any],
        files: JobFiles,
        read_state: Callable[[Path], Network],
    ) -> Study:
        """The study of one network: the `earlier` keywords, overridden by these rules."""
        file = StudyFile({}, {})
        if self.file is not None:
            file = study_from(network, files.path(self.file), read_state)
        given = {**earlier, **file.keywords, **self.keywords}
        if "states" in self.keywords:
            given["states"] = [
                state | {"network": read_state(files.path(path))}
                if (path := _file_of(state))
                else state
                for state in self.keywords["states"]
            ]
        states = read_states(network, given.get("states")) if self.typed else ()
        for key, texts in self.typed.items():
            moved = [self._moved(text, network, files) for text in texts]
            if key == "costs":
                given[key] = values_from(network, files.path(self.typed_files[texts[0]]), "cost")
            elif key == "flows":
                given[key] = flows_from([network, *states], moved, files.folder)
            else:
                given[key] = buses_from(network, moved, files.folder, states)
        overridden = self.keywords.keys() | self.typed.keys()
        places = {key: place for key, place in file.places.items() if key not in overridden}
        return make_study(network, given, places)

    def _moved(self, text: str, network: Network, files: JobFiles) -> str:
        if text not in self.typed_files or text in DETECTED or network.has_name(text):
            return text
        return f"@{files.path(self.typed_files[text])}"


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
        self.inputs = [InputFiles(Path(path)) for path in typed_files.values()]
        in_file = {}
        if file is not None:
            self.inputs.append(InputFiles(Path(file), study_files))
            in_file = _checked_file(Path(file))
        require_one_kind(*map((in_file | self.rules.keywords).get, ("sites", "channels")))
        settled: dict[str, Any] = {
            key: sorted(map(repr, value.items())) if isinstance(value, dict) else value
            for key, value in self.rules.keywords.items()
        }
        if states := settled.get("states"):
            paths = map(Path, filter(None, map(_file_of, states)))
            self.inputs += [InputFiles(path, source_files) for path in paths]
            settled["states"] = list(map(_state_digest, states))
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
    """A study's TOML file, and the bus lists, tables and other states that it names."""
    files = [path]
    for key, value, line in study_entries(path):
        with located(path, line):
            states = state_tables(value) if key == "states" else []
        for name in (state["network"] for state in states if "network" in state):
            if os.path.lexists(path.parent / name):
                files += source_files(path.parent / name)
        files += filter(None, [_file_named(key, value, path.parent)])
    return files


def _file_of(state: Mapping[str, Any]) -> str | None:
    """The file or folder that a state is read from, if there is one."""
    source = state.get("network")
    is_file = isinstance(source, str | os.PathLike) and os.path.lexists(source)
    return str(Path(state["network"])) if is_file else None


def _state_digest(state: Mapping[str, Any]) -> object:
    """A state's own words. A file's content is counted with the other inputs."""
    source = state.get("network")
    if isinstance(source, Network):
        source = network_json(source)
    return sorted(
        {**state, "network": Path(path).name if (path := _file_of(state)) else source}.items()
    )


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
    if not isinstance(value, str) or key not in ("costs", "flows", *BUS_LISTS):
        return None
    path = folder / (value if key == "costs" else value.removeprefix("@"))
    certain = key == "costs" or value.startswith("@")
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
        if certain:
            InputFiles(path)  # says what it is instead
        return None
    return path


def _checked_file(path: Path) -> dict[str, Any]:
    """The entries of a study file. Raises `InputError` for one that is wrong for every network."""
    entries = {}
    for key, value, line in study_entries(path):
        with located(path, line):
            if key == "prices" and isinstance(value, str):
                value = prices_from([value])
            if key != "costs" or not isinstance(value, str):
                entries[key] = plain_keyword(key, value)
            for state in state_tables(value) if key == "states" else ():
                if "network" in state:
                    _require_source(state_path(path.parent, state["network"]))
    return entries


def _require_source(path: str | os.PathLike[str]) -> None:
    """What is no file or folder must be the name of a test case."""
    if not os.path.lexists(path):
        read(str(path))


def _settled(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords as plain values in a fixed order: an iterator would serve only one network."""
    settled = dict(keywords)
    for key, value in keywords.items():
        if key in BUS_LISTS and isinstance(value, Iterable) and not isinstance(value, str):
            settled[key] = sorted(items_of(value))
        elif key == "flows" and value is not None:
            settled[key] = flow_items(value)
        elif key == "states":
            settled[key] = [_settled_state(state) for state in described_states(value)]
        elif key == "zero_injection":
            zero_injection_items(Network.from_edges([(1, 2)]), value)
        else:
            settled[key] = plain_keyword(key, value)
    return settled


def _settled_state(state: dict[str, Any]) -> dict[str, Any]:
    """Another library's object is read here, once, so that it can be sent and compared."""
    settled = state | {key: as_items(state[key]) for key in state.keys() & {"open", "close"}}
    source = state.get("network")
    if isinstance(source, str | os.PathLike):
        _require_source(source)
        return settled | {"network": os.fspath(source)}
    return settled if source is None else settled | {"network": read(source)}
