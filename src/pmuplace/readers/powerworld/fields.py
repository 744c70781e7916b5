"""The types of object that are read, and the spellings of their fields.

A file has either PowerWorld's older names or its concise ones. A field that names a bus may hold
any of its keys: its number, its name and voltage, or a label.
"""

from typing import NamedTuple


class ObjectType(NamedTuple):
    """How the objects of one type are identified, and what is read of them."""

    keys: str  # the fields that identify one, in PowerWorld's order
    spellings: dict[str, str]  # each field that is read, with its other names

    def canonical(self, fields: list[str]) -> list[str]:
        """Some fields, under the names that the reader uses."""
        names = {
            other: field for field, others in self.spellings.items() for other in others.split()
        }
        return [names.get(field, field) for field in fields]


_WINDINGS = ("pri", "sec", "ter")
_PAIRS = ("prisec", "secter", "terpri")
BUS_FIELDS = ("bus", "from", "to", "at", *_WINDINGS)
_BUS = "busnum busname_nomvolt busnamenomkv namenomkv"
# For each field of a bus: those that may give just its name or label, and those of its voltage.
NAME_FIELDS = {
    "bus": (("busname", "buslabel"), ("busnomvolt", "nomkv")),
    "from": (("busname", "busnamefrom"), ("busnomvolt", "nomkvfrom")),
    "to": (("busname:1", "busnameto"), ("busnomvolt:1", "nomkvto")),
}
_ENDS = {
    "from": f"{_BUS} busnumfrom busnumrect namenomkvfrom busnamenomkvfrom namenomkvrect "
    "busnamenomkvrect",
    "to": "busnum:1 busname_nomvolt:1 busnumto busnuminv namenomkvto busnamenomkvto namenomkvinv "
    "busnamenomkvinv",
    "circuit": "linecircuit dclid",
    "status": "linestatus",
}


def _nth(field: str, n: int) -> str:
    return f"{field}:{n}" if n else field


TYPES = {
    "substation": ObjectType("number", {"number": "subnum", "name": "subname"}),
    "bus": ObjectType("number", {
        "number": "busnum", "name": "busname", "nomkv": "busnomvolt",
        "namenomkv": "busname_nomvolt busnamenomkv", "status": "busstatus", "category": "buscat",
        "slack": "busslack", "area": "areanum areanumber", "zone": "zonenum zonenumber",
        "subnumber": "subnum", "subname": "", "nomg": "busg:1", "nomb": "busb:1",
        "nodetype": "topologybustype", "isstarbus": "busisstarbus", "loadmw": "busloadmw",
        "loadmvar": "busloadmvr", "genmw": "busgenmw", "genmvar": "busgenmvr",
    }),
    "gen": ObjectType("bus id", {
        "bus": _BUS, "id": "genid", "status": "genstatus", "mwmax": "genmwmax",
    }),
    "load": ObjectType("bus id", {"bus": _BUS, "id": "loadid", "status": "loadstatus"}),
    "shunt": ObjectType("bus id", {
        "bus": _BUS, "id": "shuntid", "status": "ssstatus shuntstatus",
        "mode": "sscmode shuntmode", "mwnom": "shuntmw ssnmw", "mvarnom": "shuntmvr ssnmvr",
    }),
    "branch": ObjectType("from to circuit", _ENDS | {
        "branchdevicetype": "", "derivedstatus": "", "online": "lineonline",
        "bypass": "seriescapstatus", "isxf": "linexfmr", "r": "liner", "x": "linex", "b": "linec",
        "g": "lineg", "rxfbase": "liner:1", "xxfbase": "linex:1", "bxfbase": "linec:1",
        "gxfbase": "lineg:1", "gmagxfbase": "xfrmermagnetizingg:1",
        "bmagxfbase": "xfrmermagnetizingb:1", "tap": "linetap linexfratio",
        "tapxfbase": "linetap:1", "phase": "linephase", "tapfixedfrom": "xffixedtap",
        "tapfixedto": "xffixedtap:1", "xfnomkvbasefrom": "xfnominalkv",
        "xfnomkvbaseto": "xfnominalkv:1",
    }),
    "3wxformer": ObjectType("pri sec ter circuit", {
        "circuit": "linecircuit", "star": "busnumstar busnum3w:3 busidentifier:3 busidstar",
        **{
            field: spellings
            for n, (winding, pair) in enumerate(zip(_WINDINGS, _PAIRS, strict=True))
            for field, spellings in (
                (winding, f"busnum{winding} {_nth('busnum3w', n)} {_nth('busidentifier', n)} "
                          f"busid{winding} {_nth('busname_nomvolt', n)} busnamenomkv{winding}"),
                (f"status{winding}", _nth("linestatus", n)),
                (f"nomkv{winding}", _nth("xfnominalkv", n)),
                (f"tapfixed{winding}", f"tap3w:{n + 1}"),
                (f"tap{winding}", _nth("tap3w", n + 3 if n else 0)),
                (f"mvabase{pair}", _nth("xfmvabase", n)),
                (f"r{pair}", _nth("r3w", n)), (f"rbase{pair}", f"r3w:{n + 3}"),
                (f"x{pair}", _nth("x3w", n)), (f"xbase{pair}", f"x3w:{n + 3}"),
            )
        },
    }),
    "lineshunt": ObjectType("from to at circuit id", _ENDS | {
        "at": "busnum:2 busnumloc busname_nomvolt:2 busnamenomkvloc", "id": "lineshuntid",
        "status": "lineshuntstatus", "mwnom": "lineshuntmw:3", "mvarnom": "lineshuntmvr:3",
    }),
    "multisectionline": ObjectType("from to circuit", _ENDS),
    "dctransmissionline": ObjectType("from to circuit", _ENDS | {"mode": "dclmode"}),
    "vscdcline": ObjectType("name", _ENDS | {"name": "vscdcname"}),
    "mtdcconverter": ObjectType("from mtdcnum to", _ENDS | {
        "mtdcnum": "recordnum", "status": "mtdcconvstatus",
    }),
    "gemotor": ObjectType("from id", _ENDS | {"id": "gecircuitid"}),
    "sim_solution_options_value": ObjectType("variablename", {}),
}  # fmt: skip


def type_of(stated: str) -> str:
    """The type under which objects are kept. A transformer is a branch."""
    return "branch" if stated == "transformer" else stated
