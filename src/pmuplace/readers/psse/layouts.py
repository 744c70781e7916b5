"""The sections of a RAW file and the fields that are read of each, by version."""

VERSIONS = (23, *range(29, 37))
TITLES = {
    "bus": "BUS", "load": "LOAD(?! TYPE)", "fixshunt": "FIXED (BUS )?SHUNT",
    "generator": "GENERATOR", "acline": "(NON.?TRANSFORMER )?BRANCH",
    "sysswd": "(SYSTEM )?SWITCHING(?! DEVICE RATING)", "adjust": "TRANSFORMER ADJ",
    "transformer": "TRANSFORMER( BRANCH)? DATA", "area": "AREA", "twotermdc": "TWO.TERM",
    "vscdc": "VSC|VOLTAGE SOURCE", "impcor": "(TRANSFORMER )?IMPEDANCE", "ntermdc": "MULTI.TERM",
    "msline": "MULTI.SECT", "zone": "ZONE", "iatrans": "INTER.?AREA", "owner": "OWNER",
    "facts": "FACTS", "swshunt": "SWITCHED SHUNT", "gne": "GNE", "indmach": "INDUCTION",
    "sub": "SUBSTATION DATA", "droop": "VOLTAGE DROOP", "swdratings": "SWITCHING DEVICE RATING",
    "loadtype": "LOAD TYPE", "interface": "INTERFACE DATA", "itfelement": "INTERFACE ELEMENT",
}  # fmt: skip
_MIDDLE = "impcor ntermdc msline zone iatrans owner facts"
_LAST = f"area twotermdc vscdc {_MIDDLE} swshunt gne indmach"
# Each layout holds from its version on.
SECTIONS = {
    23: f"bus generator acline adjust area twotermdc swshunt {_MIDDLE}",
    29: f"bus load generator acline transformer area twotermdc vscdc swshunt {_MIDDLE}",
    31: f"bus load fixshunt generator acline transformer {_LAST}",
    34: f"bus load fixshunt generator acline sysswd transformer {_LAST} sub",
    36: f"bus load fixshunt droop generator swdratings acline sysswd transformer {_LAST} "
    "loadtype interface itfelement sub",
}
_DUMMIES = " ".join(f"dum{number}" for number in range(1, 10))
FIELDS = {
    "bus": {
        23: "ibus ide pl ql gl bl area . . name baskv zone",
        29: "ibus name baskv ide gl bl area zone",
        31: "ibus name baskv ide area zone",
    },
    "load": {23: "ibus loadid stat"},
    "fixshunt": {23: "ibus shntid stat gl bl"},
    "generator": {
        23: f"ibus machid {'. ' * 12}stat . pt",
        35: f"ibus machid {'. ' * 13}stat . pt",
    },
    "acline": {
        23: "ibus jbus ckt rpu xpu bpu . . . ratio angle gi bi gj bj stat",
        29: "ibus jbus ckt rpu xpu bpu ratea . . gi bi gj bj stat",
        34: f"ibus jbus ckt rpu xpu bpu name {'. ' * 12}gi bi gj bj stat",
    },
    "sysswd": {
        23: f"ibus jbus ckt {'. ' * 13}stat . . . name",
        36: "ibus jbus ckt . rsetnam stat . . . name",
    },
    "droop": {36: "droopname"},
    "swdratings": {36: "rsetnam"},
    "transformer": {23: "ibus jbus kbus ckt cw cz cm mag1 mag2 . name stat"},
    "twotermdc": {23: "name mdc"},
    "vscdc": {23: "name mdc"},
    "impcor": {23: "itable"},
    "ntermdc": {23: "name nconv ndcbs ndcln mdc"},
    "msline": {23: f"ibus jbus mslid {_DUMMIES}", 31: f"ibus jbus mslid . {_DUMMIES}"},
    "facts": {23: f"name ibus jbus mode . . . shmx {'. ' * 5}linx . set1 set2"}
    | {31: f"name ibus jbus mode . . . shmx {'. ' * 5}linx . . set1 set2"},
    "swshunt": {
        23: "ibus . . . . binit",
        29: "ibus . . . . . binit",
        30: "ibus . . . . . . binit",
        32: "ibus . . stat . . . . . binit",
        35: "ibus shntid . . stat . . . . . . binit",
    },
    "indmach": {23: "ibus imid stat"},
    "sub": {23: "isub name lati long"},
}


def for_version(layouts: dict[int, str], version: int) -> list[str]:
    """The sections, or the fields of one, in a version. A dot is a field that is not read."""
    return layouts[max(since for since in layouts if since <= version)].split()
