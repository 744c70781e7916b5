"""The files of a CIM model, and their statements merged."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, zip_members
from pmuplace.readers.cgmes.rdf import UNTYPED, Resource, Statements, parse_rdf
from pmuplace.readers.signatures import head_of, is_cim
from pmuplace.readers.text import MAX_UNPACKED_BYTES, Source, located, read_bytes

NOTHING = Resource("", "")  # what a dangling reference leads to
_PROFILE = re.compile(rb"Model\.profile[^<>]*>\s*([^<\s]+)")
_UUID = re.compile(r"[0-9a-fA-F]{8}(-?[0-9a-fA-F]{4}){3}-?[0-9a-fA-F]{12}")
_ABSTRACT = {UNTYPED, "Equipment", "ConductingEquipment", "ACDCTerminal", "IdentifiedObject"}
_TOPOLOGICAL = ("open", "connected", "inService", "ConnectivityNode", "TopologicalNode")


def profile_files(folder: Path) -> list[Path]:
    """The files of a folder that are CGMES profiles, or are archives that may hold some."""
    paths = (path for path in sorted(folder.iterdir()) if path.is_file() and path.name[0] != ".")
    return [path for path in paths if path.suffix.lower() in (".xml", ".rdf", ".zip")]


class Model:
    """The resources of all profiles, each with the fields that any profile gives it."""

    def __init__(self, source: Source) -> None:
        self.warnings: list[str] = []
        self.files = 0
        self.boundary_files: set[Path | None] = set()
        self._resources: dict[str, Resource] = {}
        self._classes: dict[str, list[Resource]] = defaultdict(list)
        self._referring: dict[tuple[str, str], dict[str, list[Resource]]] = {}
        profiles = _without_superseded(list(self._profiles(source)))
        if not profiles:
            raise InputError("there are no CGMES profiles here.")
        self._merge([profile.definitions for profile in profiles])
        self._match_case([profile.additions for profile in profiles])
        self._merge([profile.additions for profile in profiles])
        for resource in self._resources.values():
            self._classes[resource.kind].append(resource)

    def __getitem__(self, id: str) -> Resource:
        return self._resources.get(id, NOTHING)

    def all(self, *kinds: str) -> list[Resource]:
        """The resources of some classes, each class in the order of the files."""
        return [resource for kind in kinds for resource in self._classes.get(kind, ())]

    def follow(self, resource: Resource, *fields: str) -> Resource:
        """Where a chain of references leads."""
        for field in fields:
            resource = self._resources.get(resource.fields.get(field, ""), NOTHING)
        return resource

    def referring(self, kind: str, field: str, target: Resource) -> list[Resource]:
        """The resources of a class whose `field` refers to `target`."""
        if (index := self._referring.get((kind, field))) is None:
            index = self._referring[kind, field] = defaultdict(list)
            for resource in self.all(kind):
                index[resource.link(field)].append(resource)
        return index.get(target.id, []) if target.id else []

    def _profiles(self, source: Source) -> Iterator[Statements]:
        for file, data in _files(source):
            self.files += 1
            profiles = _PROFILE.findall(head_of(data))
            if _all_match(rb"Dynamics|DiagramLayout", profiles):
                continue
            if _all_match(rb"Boundary", profiles):
                self.boundary_files.add(file)
            try:
                with located(file):
                    yield parse_rdf(data, file)
            except InputError:
                if not _all_match(rb"GeographicalLocation", profiles):
                    raise
                self.warnings.append(f"Left out the coordinates in {file.name}: it is damaged.")

    def _match_case(self, files: list[list[Resource]]) -> None:
        """A UUID is the same in either letter case, and one profile may have it in the other."""
        strangers = [at for file in files for at in file if at.id not in self._resources]
        defined = {id.lower(): id for id in self._resources} if strangers else {}
        for resource in strangers:
            if _UUID.fullmatch(resource.id):
                resource.id = defined.get(resource.id.lower(), resource.id)

    def _merge(self, files: list[list[Resource]]) -> None:
        """Take in statements of equal standing. A repeat is harmless, but a conflict is not."""
        stated: dict[tuple[str, str], str] = {}
        disputed: dict[str, str] = {}
        for resource in (resource for file in files for resource in file):
            known = self._resources.setdefault(resource.id, resource)
            for field in _TOPOLOGICAL:
                value = resource.fields.get(field)
                if value and stated.setdefault((resource.id, field), value) != value:
                    disputed[known.name] = resource.file.name if resource.file else ""
            if known is not resource:
                known.fields.update(resource.fields)
                if known.kind in _ABSTRACT and resource.kind != UNTYPED:
                    known.kind = resource.kind
        if disputed:
            self.warnings.append(
                f"The profiles state the connection of {listed(list(disputed), 3)} in two ways. "
                f"The last was taken, from {listed(sorted(set(disputed.values())), 3)}: give "
                "the profiles of one snapshot."
            )


def _all_match(pattern: bytes, profiles: list[bytes]) -> bool:
    return bool(profiles) and all(re.search(pattern, profile) for profile in profiles)


def _without_superseded(profiles: list[Statements]) -> list[Statements]:
    """An assembled model may hold an operator's profile beside the update that replaces it."""
    replaced = {
        resource.id
        for profile in profiles
        for resource in profile.additions[:1000]  # the header comes first
        if resource.link("superseded") not in ("", resource.id)
    }
    return [
        profile
        for profile in profiles
        if not any(h.kind == "FullModel" and h.id in replaced for h in profile.additions[:1])
    ]


def _files(source: Source) -> Iterator[tuple[Path, bytes]]:
    paths = profile_files(source.path) if source.is_folder else [source.path]
    size = 0
    for path in paths:
        data = read_bytes(path) if source.is_folder else source.data
        for member, content in zip_members(data) if is_zip(data) else [("", data)]:
            if (size := size + len(content)) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"the profiles are over the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB."
                )
            file = path / member.lstrip("/")
            # An empty profile is a download that failed, and may have held the switch states.
            if is_cim(content) or (file.suffix.lower() == ".xml" and not content.strip()):
                yield file, content
