"""The resources of one RDF/XML file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers.expat import XMLParserType

from pmuplace.errors import InputError
from pmuplace.readers.markup import Element, parse_xml

# The bulk of a large model, and nothing that is read.
_UNREAD_CLASS = re.compile(
    r"Sv(Voltage|PowerFlow)|CurveData|(Operational)?Limit.*|.*Limit|Diagram.*|TopologicalIsland"
    r"|(Analog|Discrete|Accumulator)(Value)?|RegularTimePoint|Name"
)
_UNREAD_FIELDS = ("mRID", "shortName", "aliasName", "energyIdentCodeEic")
_STANDARD = re.compile(r"iec\.ch/TC57|ucaiug|entsoe\.eu|rdf-syntax")
# Some writers state an association from its other end: the field that the target would have.
_INVERSES = {
    "ConductingEquipment.Terminals": "ConductingEquipment",
    "ConnectivityNode.Terminals": "ConnectivityNode",
    "TopologicalNode.Terminal": "TopologicalNode",
    "TopologicalNode.ConnectivityNodes": "TopologicalNode",
    "PowerTransformer.PowerTransformerEnd": "PowerTransformer",
    "Model.Supersedes": "superseded",
}
UNTYPED = "Description"  # the class of a resource that is only spoken of


class Resource(Element):
    """A CIM object. Its fields go by attribute alone: `r` for `ACLineSegment.r`."""

    __slots__ = ("id",)
    fields: dict[str, Any]

    def __init__(
        self, kind: str, id: str, line: int | None = None, file: Path | None = None
    ) -> None:
        self.kind, self.id, self.fields, self.line, self.file = kind, id, {}, line, file

    @property
    def name(self) -> str:
        """What people call it, or else its id."""
        return str(self.fields.get("name") or self.id)

    def link(self, field: str) -> str:
        """The id that a field refers to, or its text. Empty if it is absent."""
        return self.fields.get(field, "")  # type: ignore[no-any-return]


class Statements(NamedTuple):
    """What a file says, in its order."""

    definitions: list[Resource]  # with rdf:ID
    additions: list[Resource]  # with rdf:about, of resources that another file may define


def parse_rdf(data: bytes, file: Path) -> Statements:
    """The statements of a file."""
    return parse_xml(data, "CGMES", lambda parser: _listen(parser, file), file.name)


def _identifier(reference: str) -> str:
    """`#_a`, `_a` and `urn:uuid:a` are all `a`."""
    return reference.rpartition("#")[2].strip().removeprefix("urn:uuid:").removeprefix("_")


class _Vocabulary:
    """The names in one file, whatever prefixes it gives the namespaces."""

    def __init__(self, root: Mapping[str, str]) -> None:
        spaces = {key[6:]: uri for key, uri in root.items() if key.startswith("xmlns:")}
        rdf = next((prefix for prefix, uri in spaces.items() if "rdf-syntax" in uri), "rdf")
        self.id, self.about, self.resource = f"{rdf}:ID", f"{rdf}:about", f"{rdf}:resource"
        self._vendors = {prefix for prefix, uri in spaces.items() if not _STANDARD.search(uri)}

    def kind(self, tag: str) -> str:
        """The class that a tag names; empty if it is not read."""
        kind = tag.rpartition(":")[2]
        if kind == "DifferenceModel":
            raise InputError("this is a difference model. Apply it, and export the full model.")
        return "" if _UNREAD_CLASS.fullmatch(kind) else kind

    def field(self, tag: str) -> tuple[str, bool]:
        """The field that a tag names, empty if it is not read, and whether it is the target's."""
        prefix, _, name = tag.rpartition(":")
        if name in _INVERSES:
            return _INVERSES[name], True
        field = name.rpartition(".")[2].removeprefix("MemberOf_")  # as CIM 14 has it
        is_read = field not in _UNREAD_FIELDS and (prefix == "cim" or prefix not in self._vendors)
        return field if is_read else "", False


def _listen(parser: XMLParserType, file: Path) -> Statements:
    """Resources and their properties alternate with depth, so two pairs of handlers take turns."""
    found = Statements([], [])
    words = _Vocabulary({})
    kinds: dict[str, str] = {}
    fields: dict[str, tuple[str, bool]] = {}
    owners: list[Resource | None] = []  # the resources that are open
    properties: list[tuple[str, bool]] = [("", False)]  # likewise; the root counts as one
    text: list[str] = []

    def start_root(_: str, attributes: dict[str, str]) -> None:
        nonlocal words
        words = _Vocabulary(attributes)
        parser.StartElementHandler = start

    def start(tag: str, attributes: dict[str, str]) -> None:
        text.clear()
        if len(properties) > len(owners):
            start_resource(tag, attributes)
            return
        field = fields.get(tag) or fields.setdefault(tag, words.field(tag))
        properties.append(field)
        if attributes and field[0] and (target := attributes.get(words.resource)):
            refer(_identifier(target))

    def start_resource(tag: str, attributes: dict[str, str]) -> None:
        if (kind := kinds.get(tag)) is None:
            kind = kinds[tag] = words.kind(tag)
        resource = None
        if kind:
            line, defined = parser.CurrentLineNumber, attributes.get(words.id)
            name = (
                defined or attributes.get(words.about) or f"{file.name}:{parser.CurrentByteIndex}"
            )
            resource = Resource(kind, _identifier(name), line, file)
            (found.definitions if defined else found.additions).append(resource)
            if properties[-1][0]:
                refer(resource.id)
        owners.append(resource)

    def refer(target: str) -> None:
        field, is_inverse = properties[-1]
        if owner := owners[-1]:
            if is_inverse:
                found.additions.append(other := Resource(UNTYPED, target, owner.line, file))
                other.fields[field] = owner.id
            else:
                owner.fields[field] = target

    def end(_: str) -> None:
        if len(properties) == len(owners):
            owners.pop()
        else:
            field = properties.pop()[0]
            if field and text and (owner := owners[-1]) and (value := "".join(text).strip()):
                owner.fields[field] = value
        text.clear()

    parser.StartElementHandler = start_root
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    return found
