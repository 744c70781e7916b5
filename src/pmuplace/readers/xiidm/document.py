"""The elements of an XIIDM or JIIDM file, as one tree under the tags of the XML form."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.parsers.expat import XMLParserType

from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, zip_members
from pmuplace.readers.markup import Element, parse_xml
from pmuplace.readers.record import parse_json
from pmuplace.readers.signatures import head_of, is_json, is_xiidm
from pmuplace.readers.text import Source, decode

# The bulk of a large file, and nothing that is read.
_UNREAD = re.compile(r"alias|property|.*(Limits|LimitsGroup|CapabilityCurve)\d?")
_SINGULARS = {
    "aliases": "alias", "properties": "property", "batteries": "battery", "buses": "bus",
    "switches": "switch", "fictitiousInjections": "inj", "subnetworks": "network",
}  # fmt: skip


class Tag(Element):
    """An element with those inside it. Its `kind` is its tag."""

    __slots__ = ("children",)

    def __init__(self, kind: str, fields: Mapping[str, Any], line: int | None = None) -> None:
        super().__init__(kind, fields, line)
        self.children: list[Tag] = []

    def inside(self, kind: str) -> Iterator["Tag"]:
        """The children of one kind."""
        return (child for child in self.children if child.kind == kind)


def read_document(source: Source) -> Tag:
    """The root of the network in a file, or in a zip archive."""
    data = source.data
    if is_zip(data):
        data = next((content for _, content in zip_members(data) if is_xiidm(content)), b"")
    if is_json(head_of(data)):
        return _json_tree(decode(data, name=source.path.name))
    (root,) = parse_xml(data, "XIIDM", _listen, source.path.name).children
    if root.kind != "network":
        raise InputError(f"this cannot be read as XIIDM: it holds a {root.kind!r:.40}.")
    return root


def _listen(parser: XMLParserType) -> Tag:
    document = Tag("", {})
    path: list[Tag | None] = [document]
    kinds: dict[str, str] = {}

    def start(tag: str, fields: dict[str, str]) -> None:
        if (kind := kinds.get(tag)) is None:
            kind = tag.rpartition(":")[2]
            kind = kinds[tag] = "" if _UNREAD.fullmatch(kind) else kind
        child = None
        if kind and (parent := path[-1]):
            parent.children.append(child := Tag(kind, fields, parser.CurrentLineNumber))
        path.append(child)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    return document


def _json_tree(text: str) -> Tag:
    kinds: dict[str, str] = {}

    # It takes pairs because PowSyBl repeats a key for each voltage level of an area.
    def tag(pairs: list[tuple[str, Any]]) -> Tag:
        fields: dict[str, Any] = {}
        parent = Tag("network", fields)
        for key, value in pairs:
            many = isinstance(value, list)
            items = value if many else [value]
            if items and isinstance(items[0], Tag):
                if (kind := kinds.get(key)) is None:
                    kind = _SINGULARS.get(key, re.sub(r"s(?=\d?$)", "", key)) if many else key
                    kind = kinds[key] = "" if _UNREAD.fullmatch(kind) else kind
                for child in items if kind else ():
                    child.kind = kind
                    parent.children.append(child)
            elif value is not None:
                fields[key] = ",".join(map(str, value)) if many else value
        return parent

    try:
        root: Tag = json.loads(text, strict=False, object_pairs_hook=tag)
    except (ValueError, RecursionError):
        parse_json(text)  # which says what is wrong, and where
        raise InputError("the JSON is nested too deeply.") from None
    return root
