"""XIIDM and CGMES."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, zip_members
from pmuplace.readers.exchange.model import Places, parse, translate
from pmuplace.readers.grid import Grid
from pmuplace.readers.text import MAX_UNPACKED_BYTES, Source, decode, located, read_bytes

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_XIIDM_PLACE = re.compile(
    r'extension id="([^"]*)"(?:(?!extension id=).){0,400}?'
    r'latitude="([-.\d]+)" longitude="([-.\d]+)"',
    re.DOTALL,
)
# powerio passes over these classes, so each goes to it as one that plays the same part.
_STAND_INS = {
    "AsynchronousMachine": "EnergyConsumer",
    "EquivalentBranch": "ACLineSegment",
    **dict.fromkeys(("EnergySource", "PowerElectronicsConnection"), "ExternalNetworkInjection"),
    **dict.fromkeys(("Recloser", "Sectionaliser", "Cut"), "Breaker"),
    **dict.fromkeys(("Ground", "GroundingImpedance", "PetersenCoil", "SurgeArrester"), "Junction"),
}
_PASSED_OVER = re.compile(
    rf"(</?\w+:)({'|'.join(_STAND_INS)}|EquivalentBranch(?=\.[rx]>))(?=[\s>/]|\.[rx]>)"
)


def read_xiidm(source: Source) -> Grid:
    """A PowSyBl network in XML, alone or as the one file in a zip archive."""
    data = source.data
    if is_zip(data):
        data = next((content for _, content in zip_members(data) if is_xiidm(content)), b"")
    text = _xml_text(data)
    places = {uid: (_float(x), _float(y)) for uid, y, x in _XIIDM_PLACE.findall(text)}
    return translate(parse(text.encode(), "xiidm", "XIIDM"), "XIIDM", places=places).finish()


def read_cgmes(source: Source) -> Grid:
    """The profiles of one model: in a folder, in a zip archive, or an equipment file alone."""
    profiles = []
    for name, data in _profiles(source):
        with located(source.path if name == source.path.name else source.path / name):
            text = _PASSED_OVER.sub(lambda tag: tag[1] + _STAND_INS[tag[2]], _xml_text(data))
        profiles.append((name.replace("/", "_"), text))
    if not profiles:
        raise InputError("there are no CGMES profiles here.")
    places = {uid: at for _, text in profiles for uid, at in _substation_places(text).items()}
    # Given only the boundary's topology, powerio would not work out the rest from the switches.
    has_topology = any(":Terminal.TopologicalNode" in text for _, text in profiles)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in profiles:
            if has_topology or ".TopologicalNode" not in text or ":Terminal " in text:
                taken = archive.namelist()
                archive.writestr(f"{len(taken)}_{name}" if name in taken else name, text)
    grid = translate(parse(packed.getvalue(), "cgmes", "CGMES"), "CGMES", places=places).finish()
    if len(profiles) == 1:
        grid.warnings.append(
            "Only one CGMES file was read. Give the folder or zip of all the profiles."
        )
    return grid


def is_xiidm(data: bytes) -> bool:
    """Whether a file begins as XIIDM."""
    return b"/schema/iidm/" in data[:20_000].replace(b"\0", b"")


def is_cim(data: bytes) -> bool:
    """Whether a file begins as a CIM profile."""
    head = data[:20_000].replace(b"\0", b"")
    return b":RDF" in head and b"iec.ch/TC57" in head


def profile_files(folder: Path) -> list[Path]:
    """The files of a folder that are CGMES profiles, or are archives that may hold some."""
    paths = (path for path in sorted(folder.iterdir()) if path.is_file() and path.name[0] != ".")
    return [path for path in paths if path.suffix.lower() in (".xml", ".rdf", ".zip")]


def _profiles(source: Source) -> Iterator[tuple[str, bytes]]:
    if source.is_folder:
        files = ((path.name, read_bytes(path)) for path in profile_files(source.path))
    else:
        files = (pair for pair in [(source.path.name, source.data)])
    size = 0
    for name, data in files:
        for member, content in zip_members(data) if is_zip(data) else [(name, data)]:
            if (size := size + len(content)) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"the profiles are over the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB."
                )
            if is_cim(content) or (member.lower().endswith(".xml") and not content.strip()):
                yield member if member.lower().endswith(".xml") else f"{member}.xml", content


def _xml_text(data: bytes) -> str:
    """The document, ready to go on as UTF-8, which is all that powerio takes."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']((?i:iso|windows|cp)[\w-]+)""", data)
    try:
        data.decode()
    except UnicodeDecodeError:
        try:
            data = (
                data.decode(codecs.lookup(declared[1].decode()).name).encode() if declared else data
            )
        except (LookupError, UnicodeDecodeError):
            raise InputError("the text is not in the encoding that it declares.") from None
    text = decode(data)
    if "<!ENTITY" in text:
        raise InputError("XML entity declarations are not read.")
    return _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text)


def _substation_places(text: str) -> Places:
    """The points of a geographical profile, by the resource that each locates."""

    def objects(kind: str, *fields: str) -> Iterator[list[str]]:
        for found in re.finditer(
            rf'<\w+:{kind} rdf:\w+="#?_?([^"]*)"(.{{0,2000}}?)</\w+:{kind}>', text, re.DOTALL
        ):
            values = [
                re.search(rf'\.{field}(?:>| rdf:resource="#?_?)([^<"]*)', found[2])
                for field in fields
            ]
            if all(values):
                yield [found[1], *(value[1] for value in values if value)]

    if "PositionPoint" not in text:
        return {}
    owners = {location: owner for location, owner in objects("Location", "PowerSystemResources")}  # noqa: C416
    points = objects("PositionPoint", "Location", "xPosition", "yPosition")
    return {owners[at]: (_float(x), _float(y)) for _, at, x, y in points if at in owners}


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")
