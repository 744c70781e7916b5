"""The objects of a case, as the rows of an auxiliary file create and update them."""

import re
from collections import defaultdict
from collections.abc import Hashable

from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.readers.names import cell_name
from pmuplace.readers.powerworld.fields import BUS_FIELDS, NAME_FIELDS, TYPES, type_of
from pmuplace.readers.record import Record

Key = tuple[Hashable, ...]
_NUMBER = re.compile(r"[0-9]{1,10}(?:\.0*)?")
_NAME_AND_KV = re.compile(r"(.*)_\s*(\d+\.?\d*|\.\d+)")
_ID_WORD = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|(\S+)""")
_DEFAULT_ID = "1"


class Objects:
    """Objects by type. A row may name one by its `ObjectID`, a label, or its key fields."""

    def __init__(self) -> None:
        self.declared: set[str] = set()  # every type that has a section, even an empty one
        self._records: dict[str, dict[Key, Record]] = defaultdict(dict)
        self._labels: dict[tuple[str, str], Key] = {}
        self._by_name: dict[tuple[str, float], list[int]] | None = None
        self._unmatched: list[str] = []

    def __getitem__(self, kind: str) -> list[Record]:
        return list(self._records[kind].values())

    def put(self, stated: str, fields: dict[str, str], line: int, may_create: bool = True) -> None:
        """Update the object that a row names, or else create it."""
        kind = type_of(stated)
        if stated == "transformer":
            fields = fields | {"isxf": "yes"}
        fields = fields | self._buses_from_names(kind, Record(stated, fields, line))
        row = Record(stated, fields, line)
        key = self._named(kind, row)
        if key is not None:  # PowerWorld then passes over the key fields
            fields = {name: fields[name] for name in fields.keys() - TYPES[kind].keys.split()}
        elif self._has_keys(kind, row):
            fields = fields | {end: str(self.bus(row, end)) for end in BUS_FIELDS if end in fields}
            key = self._key(kind, Record(stated, fields, line))
        if key is not None and (may_create or key in self._records[kind]):
            self._merge(kind, key, Record(stated, fields, line))
        else:
            self._unmatched.append(str(line))

    def update_all(self, kind: str, fields: dict[str, str], line: int) -> None:
        """Give every object of a type these values."""
        for key in list(self._records[kind]):
            self._merge(kind, key, Record(kind, fields, line))

    def delete(self, kind: str, identifier: str | None, line: int) -> None:
        """Remove one object by its `ObjectID`, or all those of a type."""
        if identifier is None:
            self._records[kind].clear()
        elif (key := self._identified(kind, identifier, line)) is None:
            self._unmatched.append(str(line))
        else:
            del self._records[kind][key]
        self._by_name = None

    def bus(self, row: Record, field: str) -> int:
        """The bus in a field: by number, by name and voltage as in `OLIVE_345.0`, or by label."""
        if (bus := self._find_bus(row.text(field), row.line)) is None:
            raise row.error(f"is at {row.text(field)!r:.40}, which is not a bus")
        return bus

    def warnings(self) -> list[str]:
        """The warning for the rows that name no object, if there are any."""
        rows, lines = counted(len(self._unmatched), "row"), listed(self._unmatched, 5)
        warning = f"Passed over {rows} for an object that the file does not define: line {lines}."
        return [warning] if self._unmatched else []

    def _merge(self, kind: str, key: Key, row: Record) -> None:
        fields = dict(row.fields)
        if known := self._records[kind].get(key):
            ends = {end: known.fields[end] for end in ("from", "to") if end in known.fields}
            fields = {**known.fields, **fields, **ends}  # an update may come from the other end
        self._records[kind][key] = Record(row.kind, fields, row.line)
        for label in labels(row):
            self._labels[kind, label.lower()] = key
        if kind == "bus" and {"name", "nomkv"} & row.fields.keys():
            self._by_name = None

    def _named(self, kind: str, row: Record) -> Key | None:
        """The object that a row names other than by its key fields."""
        if "objectid" in row.fields:
            return self._identified(kind, row.text("objectid"), row.line)
        if "label" in row.fields or self._has_keys(kind, row):
            return self._labelled(kind, row.text("label", ""))
        return next(filter(None, (self._labelled(kind, label) for label in labels(row))), None)

    def _buses_from_names(self, kind: str, row: Record) -> dict[str, str]:
        """The key fields that a row lacks, where it has the plain name of the bus, or its label."""
        found = {}
        for field in sorted((NAME_FIELDS.keys() & TYPES[kind].keys.split()) - row.fields.keys()):
            names, voltages = NAME_FIELDS[field]
            if not (name := row.first(*names)):
                continue
            if kv := row.first(*voltages):
                found[field] = f"{name}_{kv}"
                continue
            named = self._buses_by_name().items()
            buses = [str(bus) for (own, _), at in named if own == name.lower() for bus in at]
            if len(buses) > 1:
                raise row.error(f"is at {name!r:.40}, which is each of buses {listed(buses, 5)}")
            found[field] = buses[0] if buses else name
        return found

    def _labelled(self, kind: str, label: str) -> Key | None:
        key = self._labels.get((kind, label.lower()))
        return key if key in self._records[kind] else None

    def _identified(self, kind: str, identifier: str, line: int | None) -> Key | None:
        """The object of an `ObjectID`, such as `BRANCH 23 29 'AB'` or `GEN 'a label'`."""
        _, *words = ("".join(parts).strip() for parts in _ID_WORD.findall(identifier) or [""])
        if len(words) == 1 and (key := self._labelled(kind, words[0])):
            return key
        names = TYPES[kind].keys.split()
        if len(words) not in (1, len(names)):
            cause = f"{identifier!r:.60} is a form of ObjectID that is not read. Use key fields."
            raise InputError(cause, line=line)
        if len(words) < len(names):
            return None
        fields = dict(zip(names, words, strict=True))
        for name in names:
            if kind == "bus" or name in BUS_FIELDS:
                if (bus := self._find_bus(fields[name], line)) is None:
                    return None
                fields[name] = str(bus)
        key = self._key(kind, Record(kind, fields, line))
        return key if key in self._records[kind] else None

    @staticmethod
    def _has_keys(kind: str, row: Record) -> bool:
        """False for a row that rests on an `ObjectID` or a label, which create no object."""
        first = TYPES[kind].keys.split()[0]
        if first in row.fields:
            return True
        is_labelled = "label" in row.fields or (first in BUS_FIELDS and labels(row))
        return not (is_labelled or "objectid" in row.fields)

    def _key(self, kind: str, row: Record) -> Key:
        """What the key fields of a row say, once its buses are numbers."""
        if kind == "bus":
            is_by_name = "namenomkv" in row.fields and "number" not in row.fields
            return (self.bus(row, "namenomkv") if is_by_name else row.integer("number"),)
        names = TYPES[kind].keys.split()
        if kind == "substation" and "number" not in row.fields:
            sites, name = self._records[kind].items(), row.text("name").lower()
            return next((key for key, at in sites if at.text("name", "").lower() == name), (name,))
        if names[0] in BUS_FIELDS and names[0] not in row.fields:
            raise row.error("has no bus")
        if {"id", "name"} & {*names} - row.fields.keys():
            return (object(),)  # nothing tells it from another at its bus, so it updates none
        key = tuple(cell_name(row.text(name, _DEFAULT_ID)).lower() for name in names)
        if kind == "branch" and key not in self._records[kind]:
            turned = key[1], key[0], key[2]
            # A whole row is a circuit of its own: converters number each direction from 1.
            if turned in self._records[kind] and not {"x", "xxfbase"} & row.fields.keys():
                return turned
        return key

    def _find_bus(self, text: str, line: int | None) -> int | None:
        if _NUMBER.fullmatch(text):
            return int(float(text))
        if parts := _NAME_AND_KV.fullmatch(text):
            found = self._buses_by_name().get(_name_and_kv(parts[1], parts[2]), [])
            if len(found) > 1:
                buses = listed([str(bus) for bus in found], 5)
                raise InputError(f"{text!r:.40} could be any of the buses {buses}.", line=line)
            if found:
                return found[0]
        key = self._labelled("bus", text)
        return None if key is None else self._records["bus"][key].integer("number")

    def _buses_by_name(self) -> dict[tuple[str, float], list[int]]:
        if self._by_name is None:
            self._by_name = defaultdict(list)
            for row in self["bus"]:
                name = _name_and_kv(row.text("name", ""), row.text("nomkv", "0"))
                self._by_name[name].append(row.integer("number"))
        return self._by_name


def labels(row: Record) -> list[str]:
    """The names that a user has given an object."""
    listing = row.first("alllabels", "labelsall", "label")
    return list(filter(None, (label.strip(" '") for label in listing.split(","))))


def _name_and_kv(name: str, kv: str) -> tuple[str, float]:
    try:
        return name.strip().lower(), round(float(kv), 1)
    except ValueError:
        return name.strip().lower(), 0
