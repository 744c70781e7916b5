"""UCTE-DEF: nodes, lines and transformers in fixed columns."""

import cmath
import math
import re

from pmuplace.base.wording import counted, listed, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.capacity import stated_mw
from pmuplace.readers.grid import BASE_MVA, Device, Grid, Node, Section
from pmuplace.readers.text import Source

_KV = dict(zip("0123456789", (750, 380, 220, 150, 120, 110, 70, 27, 330, 500), strict=True))
_CLOSED = dict.fromkeys("012", True) | dict.fromkeys("789", False)
_COUPLER = "27"
_POWERS = 32  # the column at which those of a node begin
_LEAST_OHMS = 0.05  # the format's floor on a reactance
_COMMENT = re.compile(r"\s*(?:$|[#*!%;]|//)")
_NODE = re.compile(r"\S.{5}[0-9].(?: |$)")
_STATUS_AND_TYPE = re.compile(r" [01] [0-3](?: |$)")
_ELEMENT = re.compile(r"\S.{7} \S.{7} .(?: |$)")


def read_ucte(source: Source) -> Grid:
    """A UCTE-DEF file."""
    case = _Case(source.text.replace("\xa0", " "))
    if not case.blocks["N"] or not (case.blocks["L"] or case.blocks["T"]):
        raise InputError("UCTE needs nodes under ##N and branches under ##L or ##T: cut short?")
    case.add_nodes()
    case.add_branches()
    grid = case.grid.finish()
    grid.states_injections = any(record[_POWERS:].strip() for record in case.blocks["N"].values())
    return grid


def _number(record: str, start: int, end: int, blank: float = 0) -> float:
    """The number in these columns; NaN if they hold something else."""
    try:
        number = float(record[start:end].replace(",", ".").strip() or blank)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


class _Case:
    def __init__(self, text: str) -> None:
        self.grid = GridBuilder()
        self.blocks: dict[str, dict[str, str]] = {block: {} for block in "NLTR"}
        self._countries: dict[str, str] = {}
        block, country, passed_over, redefined = "", "", [], []
        for number, record in enumerate(text.split("\n"), 1):
            if header := re.match(r"\s*##(TT|[A-Z])", record.upper()):
                block = header[1].replace("Z", "N")
                country = record[header.end() :].strip()[:2] if header[1] == "Z" else country
            elif _COMMENT.match(record):
                continue
            elif block in self.blocks:
                key, record = self._keyed(block, record.rstrip(), number)
                if self.blocks[block].get(key, record) != record:
                    redefined.append(key.strip())
                self.blocks[block][key] = record
                self._countries[key] = country
            elif block not in ("TT", "E") and self.blocks["N"] and _NODE.match(record):
                passed_over.append(str(number))
        if redefined:
            self.grid.warnings.append(f"Took the last definition of {listed(redefined, 5)}.")
        if passed_over:
            self.grid.warnings.append(
                f"Left out {counted(len(passed_over), 'record')} in a comment or an unknown block: "
                f"line {listed(passed_over, 5)}."
            )

    @staticmethod
    def _keyed(block: str, record: str, line: int) -> tuple[str, str]:
        """A record's identity, and its text with every column in place."""
        if block == "N":
            if not _NODE.match(record := record.ljust(8)):
                raise InputError(f"{record[:8]!r} is not a UCTE node code.", line=line)
            # A name is padded to 12 bytes, which in some encodings are fewer characters.
            if not _STATUS_AND_TYPE.match(record, 21) and (
                found := list(_STATUS_AND_TYPE.finditer(record, 9, 40))
            ):
                start = found[0].start()
                record = record[:start].ljust(21)[:21] + record[start:]
            return record[:8], record
        if block != "R" and not _ELEMENT.match(record):
            raise InputError("this is not two node codes and an order code.", line=line)
        if block != "R" and record[20:21] not in _CLOSED:
            raise InputError(
                f"this branch has the status {record[20:21]!r}, where 0, 1 and 2 are in service "
                "and 7, 8 and 9 are out.",
                line=line,
            )
        return record[:19], record

    def add_nodes(self) -> None:
        substations, unknown = self._substations(), []
        for code, record in self.blocks["N"].items():
            country = self._countries[code]
            self.grid.bus(
                code, name=code.strip(), kind=Node.BOUNDARY if code[0] == "X" else Node.BUS
            )
            self.grid.describe(
                code,
                label=record[9:21].strip(),
                kv=_KV[code[6]],
                area=country,
                zone=country,
                substation=substations[code[:6]],
            )
            # Load, generation, then the limits of generation: two columns, two, and four.
            powers = [_number(record, start, start + 8) for start in range(_POWERS, 96, 8)]
            if any(map(math.isnan, powers)):
                unknown.append(code.strip())
            if any(powers[:2]):
                self.grid.device(code, Device.LOAD)
            if any(powers[2:]) or record[24:25] in ("1", "2", "3"):
                # Generation is negative, and writers put its two limits in either order.
                mw = stated_mw(-min(powers[4:6])) or math.nan
                self.grid.device(code, Device.GENERATOR, mw=mw)
            elif record[127:128].strip():  # a type of power plant, which is idle
                self.grid.device(code, Device.GENERATOR, in_service=False)
        if unknown:
            self.grid.warnings.append(
                f"A power that is not a number counts as an injection: {named_buses(unknown)}."
            )

    def _substations(self) -> dict[str, str]:
        """For each site, as a code's first six characters name it, the first one joined to it."""
        groups = {code[:6]: {code[:6]} for code in self.blocks["N"]}
        couplers = (key for key, record in self.blocks["L"].items() if record[20] in _COUPLER)
        for key in (*self.blocks["T"], *couplers):
            near, far = key[:6], key[9:15]
            if {near, far} <= groups.keys() and "X" not in (near[0], far[0]):
                joined = groups[near] | groups[far]
                groups.update(dict.fromkeys(joined, joined))
        return {site: min(group) for site, group in groups.items()}

    def add_branches(self) -> None:
        for key, record in self.blocks["L"].items():
            near, far, closed = self._node(key[:8]), self._node(key[9:17]), _CLOSED[record[20]]
            self.grid.other_names.append((record[52:64].strip(), key.strip()))
            if record[20] in _COUPLER:
                self.grid.switch(near, far, closed, key.strip())
            else:
                ohms = _base_ohms(key)
                half = 0.5e-6j * _number(record, 36, 44) * ohms
                section = Section(_impedance(record, 22) / ohms, half, half)
                self.grid.line(near, far, closed, section, key.strip())
        for key, record in self.blocks["T"].items():
            # The second node has the regulated winding, and the first is the base of the ohms.
            fixed, regulated, ohms = self._node(key[:8]), self._node(key[9:17]), _base_ohms(key)
            rated = [
                (_number(record, start, start + 5) / _KV.get(level, math.nan)) or 1
                for start, level in ((22, key[6]), (28, key[15]))
            ]
            magnetising = complex(_number(record, 63, 69), _number(record, 54, 62)) * 1e-6 * ohms
            tap = rated[1] / rated[0] * _regulation(self.blocks["R"].get(key, ""))
            section = Section(_impedance(record, 40) / ohms, magnetising, 0, tap)
            section = section if cmath.isfinite(tap) else Section()
            closed = _CLOSED[record[20]]
            self.grid.other_names.append((record[77:89].strip(), key.strip()))
            self.grid.line(regulated, fixed, closed, section, key.strip(), transformer=True)

    def _node(self, code: str) -> str:
        """An X-node is a boundary even where the file leaves its definition to the neighbour."""
        if code[0] == "X" and code not in self.grid:
            self.grid.bus(code, name=code.strip(), kind=Node.BOUNDARY)
        return code


def _base_ohms(code: str) -> float:
    return _KV.get(code[6], math.nan) ** 2 / BASE_MVA


def _impedance(record: str, start: int) -> complex:
    reactance = _number(record, start + 7, start + 13)
    if abs(reactance) < _LEAST_OHMS:
        reactance = -_LEAST_OHMS if reactance < 0 else _LEAST_OHMS
    return complex(_number(record, start, start + 6), reactance)


def _regulation(record: str) -> complex:
    """The ratio that the present taps add. An incomplete regulation adds none."""
    ratio: complex = 1
    if _number(record, 26, 28):
        ratio += _number(record, 20, 25) * _number(record, 29, 32) / 100
    if _number(record, 51, 53):
        step = _number(record, 39, 44) * _number(record, 54, 57) / 100
        boost = 1 + cmath.rect(step, math.radians(_number(record, 45, 50)))
        if record[64:68] == "SYMM":
            boost = cmath.rect(1, 2 * math.atan2(boost.imag / 2, boost.real))
        ratio *= boost
    return ratio or 1
