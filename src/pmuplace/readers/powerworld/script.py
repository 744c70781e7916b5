"""What an auxiliary file leaves behind: its data, and the effect of its scripts on them.

A command that changes the grid is followed where it only sets, creates or deletes objects. Any
other is refused, since the grid after it is not known.
"""

import re
from itertools import groupby, takewhile

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.encodings import warn
from pmuplace.readers.powerworld.fields import TYPES, type_of
from pmuplace.readers.powerworld.objects import Objects
from pmuplace.readers.powerworld.syntax import Command, Data, cells, field_names, statements

_CHANGES_THE_GRID = re.compile(
    r"CTG(Apply|Solve)|DoCTGAction|(Open|Append|Renumber)Case|ImportData"
    r"|Load(Aux\w*|CSV|Data|EMS|Script|State)"
    r"|RestoreState|(Open|Close)WithBreakers|Merge\w+|SplitBus|TapTransmissionLine"
    r"|Move|Equivalence|DeleteExternalSystem|ClearSmallIslands|Expand(All)?BusTopology"
    r"|CreateLineDeriveExisting|Remove3WXformerContainer|Renumber(Buses|MSLineDummyBuses)"
    r"|ReassignIDs|(Apply|Revert)ScheduledActionsAt",
    re.IGNORECASE,
)
_LEAVES_THE_GRID = re.compile(
    r"(Solve|Log|Save|Write|CTG(?!Restore)|ResetTo|Calculate|CaseDescription|Interface)\w*"
    r"|InjectionGroup\w*|EnterMode|(Un)?SelectAll|StoreState|DeleteState|SetCurrentDirectory"
    r"|(Open|Close|Export)Oneline|SendToExcel|UpdateIslandsAndBusStatus|EstimateVoltages",
    re.IGNORECASE,
)
# Deleting one of these takes with it objects of other types.
_CONTAINERS = ("bus", "3wxformer", "multisectionline", "transformer", "mtdcrecord")
_LAST_COMMANDS = ("stopauxfile", "exitprogram")
_DEFINED_FIRST = ("substation", "bus")


def read_objects(text: str) -> Objects:
    """The objects that there are at the end of a file."""
    objects, unknown = Objects(), []
    followed = takewhile(lambda statement: not _stops(statement), statements(text))
    for is_data, run in groupby(followed, lambda statement: isinstance(statement, Data)):
        # Between two scripts, a section may name a bus that a later one defines.
        for statement in sorted(run, key=_is_defined_later) if is_data else run:
            if isinstance(statement, Data):
                _load(objects, statement)
            elif statement.name.lower() == "newcase":
                objects = Objects()
            elif not _follow(objects, statement):
                unknown.append(statement.name)
    unknown += sorted(kind for kind in objects.declared if kind.startswith("removed"))
    if unknown:
        warn(f"Did not apply {listed(list(dict.fromkeys(unknown)))}, which may change the grid.")
    return objects


def _stops(statement: Data | Command) -> bool:
    return isinstance(statement, Command) and statement.name.lower() in _LAST_COMMANDS


def _is_defined_later(statement: Data | Command) -> bool:
    return isinstance(statement, Data) and statement.type not in _DEFINED_FIRST


def _load(objects: Objects, data: Data) -> None:
    objects.declared.add(data.type)
    if kind := TYPES.get(type_of(data.type)):
        for line, row in data._replace(fields=kind.canonical(data.fields)).rows():
            objects.put(data.type, row, line)


def _follow(objects: Objects, command: Command) -> bool:
    """Apply a command. False if there is no telling what it does."""
    name = command.name.lower()
    if name in ("setdata", "createdata"):
        _set(objects, command)
    elif name in ("delete", "deleteincludingcontents", "deletedevice"):
        _delete(objects, command)
    elif _CHANGES_THE_GRID.fullmatch(name) or _loads_a_file(command):
        _refuse_unless_empty(objects, command)
    else:
        return bool(_LEAVES_THE_GRID.fullmatch(name))
    return True


def _loads_a_file(command: Command) -> bool:
    """A solution may name the auxiliary files to load when it succeeds and when it fails."""
    has_file = any(own.strip('"').lower().endswith(".aux") for own in command.arguments)
    return has_file and command.name.lower().startswith("solve")


def _set(objects: Objects, command: Command) -> None:
    stated, names, values, chosen, *_ = *command.arguments, "", "", ""
    stated, chosen = stated.strip('"').lower(), chosen.strip('"').lower()
    if not (kind := TYPES.get(type_of(stated))):
        return
    fields, row = kind.canonical(field_names(names.strip("[]"))), cells(values.strip("[]"))
    if len(fields) != len(row):
        cause = f"{command.name} has {len(row)} values for {len(fields)} fields."
        raise InputError(cause, line=command.line)
    given = {field: value for field, value in zip(fields, row, strict=True) if value}
    read = given.keys() & kind.spellings.keys()
    if not chosen:
        if command.name.lower() == "createdata":
            objects.declared.add(stated)
            objects.put(stated, given, command.line)
        else:
            objects.put(stated, given, command.line, may_create=False)
    elif chosen == "all" and stated in TYPES and read.isdisjoint(kind.keys.split()):
        objects.update_all(stated, given, command.line)
    elif read:
        _refuse_unless_empty(objects, command)


def _delete(objects: Objects, command: Command) -> None:
    target, chosen, *_ = (argument.strip('"[] ') for argument in (*command.arguments, ""))
    stated = target.partition(" ")[0].lower()
    is_one = command.name.lower() == "deletedevice"
    if stated in _CONTAINERS or (stated in TYPES and chosen.lower() not in ("", "all")):
        _refuse_unless_empty(objects, command)
    elif stated in TYPES:
        identifier = command.arguments[0].strip("[] ") if is_one else None
        objects.delete(stated, identifier, command.line)


def _refuse_unless_empty(objects: Objects, command: Command) -> None:
    """Before the first bus, only a command that brings in another file can change the grid."""
    if objects["bus"] or re.match("open|append|load|import", command.name, re.IGNORECASE):
        raise InputError(
            f"this {command.name} changes the grid in a way that is not followed. Remove it, or "
            "load the file in Simulator and use Save Case As with the type Auxiliary File.",
            line=command.line,
        )
