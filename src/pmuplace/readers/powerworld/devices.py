"""The buses and devices of an auxiliary file, written out in the one way that powerio takes.

PowerWorld ignores letter case. powerio does not: it would take a `STATUS` of `Open` as closed.
"""

import math
import re

from pmuplace.readers.powerio_case import Case
from pmuplace.readers.powerworld.objects import Block

_TEXTS = """BusNum Number BusName Name BusName_NomVolt BusCat ID LoadID GenID ShuntID Status
LoadStatus GenStatus SSStatus ShuntStatus SSCMode ShuntMode"""
_NUMBERS = """BusNomVolt NomkV AreaNum AreaNumber ZoneNum ZoneNumber Latitude Longitude Latitude:1
Longitude:1 ShuntMW SSNMW MWNom ShuntMVR SSNMVR MvarNom"""
_SPELLINGS = {field.lower(): field for field in f"{_TEXTS} {_NUMBERS}".split()}
_NUMERIC = set(_NUMBERS.lower().split())


def buses_and_devices(text: str, blocks: list[Block]) -> Case:
    """A case with no branches."""
    lines = re.findall(r"(?m)^// baseMVA .*", text[:4096])  # where powerio's exports state it
    defined, named = set[int](), set[int]()
    for block in blocks:
        fields = [field for field in dict.fromkeys(block.fields) if field in _SPELLINGS]
        lines += [f"{block.type.title()} ({','.join(map(_SPELLINGS.__getitem__, fields))})", "{"]
        for _, row in block.rows:
            lines.append(" ".join(_cell(field, row.get(field, "")) for field in fields))
            if re.fullmatch(r"[0-9]{1,10}(\.0*)?", bus := row.get("busnum", row.get("number", ""))):
                (defined if block.type == "bus" else named).add(int(float(bus)))
        lines.append("}")
    undefined = named - defined
    lines += ["Bus (Number)", "{", *map(str, undefined), "}", ""]
    return Case("\n".join(lines).encode(), "powerworld", "a PowerWorld auxiliary file", undefined)


def _cell(field: str, value: str) -> str:
    if field in _NUMERIC:
        try:
            value = value if math.isfinite(float(value)) else ""
        except ValueError:
            value = ""
    return '"' + value.replace('"', "'") + '"'
