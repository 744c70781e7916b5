"""The studies of a batch, which are written once and then applied to each network."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.fleet.files import InputFiles, JobFiles, alone, digest
from pmuplace.network import Network, read
from pmuplace.network.elements import as_items
from pmuplace.readers.sources import source_files
from pmuplace.results.saved_network import network_json
from pmuplace.study.files import prices_from
from pmuplace.study.flows import flow_items
from pmuplace.study.keywords import plain_keyword
from pmuplace.study.layers import Layer, layered_study, saved_layer
from pmuplace.study.requirements import zero_injection_items
from pmuplace.study.selectors import items_of
from pmuplace.study.sites import require_one_kind
from pmuplace.study.states import described_states
from pmuplace.study.study import Study
from pmuplace.study.toml_files import read_study_file
from pmuplace.study.typed import ADD, BUS_LISTS, NamedFile, Typed, named_files, state_path, texts_in

DEFAULT = "default"  # the name of the only study, where none is given


@dataclass(frozen=True)
class PortableStudy:
    """A study whose buses are not looked up yet. Each part is laid over those before it."""

    file: str | None
    layers: dict[str, dict[str, Any]]  # keywords, by the name of their layer
    paths: dict[str, str]  # the files that those name, by the name as it is written

    def bus_table(self, files: JobFiles) -> Path | None:
        """The bus table that the study file names."""
        return read_study_file(None if self.file is None else files.path(self.file)).bus_table

    def applied_to(
        self,
        network: Network,
        saved: Study | None,
        files: JobFiles,
        read_state: Callable[[Path], Network],
    ) -> Study:
        """The study of one network: these rules, over the study that was saved with it."""

        def find(name: str) -> Path:
            return files.path(self.paths[name]) if name in self.paths else files.folder / name

        file = read_study_file(None if self.file is None else files.path(self.file))
        own = (Layer(keywords, name, find) for name, keywords in self.layers.items())
        return layered_study(network, [saved_layer(saved), file.layer, *own], read_state)


class NamedStudy:
    """A study with the files that it reads. What is wrong for every network is raised here."""

    def __init__(self, name: str, file: str | None, layers: dict[str, dict[str, Any]]) -> None:
        named = [own for keywords in layers.values() for own in _files_of(Layer(keywords))]
        self.name = name
        self.rules = PortableStudy(file, layers, {own.name: str(own.path) for own in named})
        self.inputs = [
            InputFiles(own.path, source_files if own.key == "states" else alone) for own in named
        ]
        keywords = {}
        if file is not None:
            self.inputs.append(InputFiles(Path(file), study_files))
            keywords = _checked(read_study_file(file).layer)
        for own in layers.values():
            keywords |= own
        require_one_kind(keywords.get("sites"), keywords.get("channels"))
        words = [_words(own, self.rules.paths) for own in layers.values() if own]
        self.digest = digest(words, [files.digest for files in self.inputs])


def named_studies(studies: Any, shared: Mapping[str, Any], called: str = "") -> list[NamedStudy]:
    """The studies that `batch` is given, each under the keywords that all share.

    Warnings call those `called`, or by default speak of them as flags.
    """
    top = {called: _settled(shared)}
    found = []
    for name, study in (_by_name(studies) or {DEFAULT: {}}).items():
        if isinstance(study, Mapping):
            found.append(NamedStudy(str(name), None, {"the study": _settled(study)} | top))
        elif isinstance(study, str | os.PathLike):
            found.append(NamedStudy(str(name), str(Path(study)), top))
        else:
            raise InputError(f"the study {name!r} is a TOML file or a dict, not {study!r:.40}.")
    if len({study.name for study in found}) < len(found):
        raise InputError("two studies have the same name.")
    return found


def study_files(path: Path) -> list[Path]:
    """A study's TOML file, and the bus lists, tables and other states that it names."""
    layer, bus_table = read_study_file(path)
    files = [path]
    for own in _files_of(layer):
        files += source_files(own.path) if own.key == "states" else [own.path]
    return files if bus_table is None else [*files, bus_table]


def _files_of(layer: Layer) -> list[NamedFile]:
    """The files that a layer names. Raises `InputError` for one that is missing."""
    found = []
    for own in named_files(layer.keywords, layer.find):
        if own.key == "states" and not os.path.lexists(own.path):
            with layer.at(own.key):
                read(str(state_path(layer.find, own.name)))  # it must be a test case
            continue
        if own.key != "states" and not os.path.isfile(own.path):  # noqa: PTH113 - it never raises
            InputFiles(own.path)  # says what it is instead
        found.append(own)
    return found


def _words(value: Any, paths: Mapping[str, str]) -> object:
    """Keywords for a digest. A file counts by its content, however its path is written."""
    if isinstance(value, Network):
        return network_json(value)
    if isinstance(value, Typed):
        names = [name for name in paths if value.text.lstrip("+@ ") == name.lstrip("+@ ")]
        return Typed(value.text.replace(names[0], Path(names[0]).name)) if names else value
    if isinstance(value, dict):
        return [(key, _words(value[key], paths)) for key in sorted(value)]
    return list(map(partial(_words, paths=paths), value)) if isinstance(value, list) else value


def _by_name(studies: Any) -> Mapping[Any, Any]:
    if isinstance(studies, Mapping):
        return studies
    several = isinstance(studies, Iterable) and not isinstance(studies, str)
    given = list(studies) if several else [] if studies is None else [studies]
    if not all(isinstance(study, str | os.PathLike) for study in given):
        raise InputError('studies is a list of TOML files, or a dict: {"n-1": {"pmu_loss": 1}}.')
    paths = dict.fromkeys(map(Path, given))
    stems = Counter(path.stem for path in paths)
    return {path.stem if stems[path.stem] == 1 else str(path): path for path in paths}


def _checked(layer: Layer) -> dict[str, Any]:
    """A file's keywords. Raises `InputError` for one that is wrong for every network."""
    for key, value in layer.keywords.items():
        with layer.at(key):
            if key != "states":
                _settled({key: value})
    return dict(layer.keywords)


def _settled(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords as plain values in a fixed order: an iterator would serve only one network."""
    settled = dict(sorted(keywords.items()))
    for key, value in keywords.items():
        if texts := texts_in(value):
            if key == "prices":
                plain_keyword(key, prices_from(text.strip().removeprefix(ADD) for text in texts))
        elif key in BUS_LISTS and isinstance(value, Iterable) and not isinstance(value, str):
            items = items_of(value)
            marks = [item for item in items if item.startswith(ADD)]
            is_ordered = marks and not isinstance(value, set | frozenset)
            settled[key] = items if is_ordered else sorted(items)
        elif key == "flows" and value is not None:
            settled[key] = flow_items(value)
        elif key == "states":
            settled[key] = [_settled_state(state) for state in described_states(value)]
        elif key == "zero_injection":
            zero_injection_items(Network.from_edges([(1, 2)]), value)
        else:
            plain = plain_keyword(key, value)
            settled[key] = list(plain) if isinstance(plain, tuple) else plain
    return settled


def _settled_state(state: dict[str, Any]) -> Typed | dict[str, Any]:
    """Another library's object is read here, once, so that it can be sent and compared."""
    settled = state | {key: as_items(state[key]) for key in state.keys() & {"open", "close"}}
    source = state.get("network")
    if isinstance(source, str | os.PathLike):
        typed = Typed(os.fspath(source))
        return typed if len(state) == 1 else settled | {"network": typed}
    return settled if source is None else settled | {"network": read(source)}
