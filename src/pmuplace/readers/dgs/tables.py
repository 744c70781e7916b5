"""The tables of a DGS file: one for each class, with a row for each object."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pmuplace.errors import InputError
from pmuplace.readers.record import Record

_COLUMN = re.compile(r"\s*(?:e:)?([^(]*?)\s*(?:\((\w).*)?$")
_NO_OBJECT = ("0", "-1", "-", "None", "none", "NULL", "null")


@dataclass
class Export:
    """Objects by id. A record's kind is its class."""

    objects: dict[str, Record] = field(default_factory=dict)
    types: dict[str, dict[str, str]] = field(default_factory=dict)  # of each class's attributes

    def of_class(self, *classes: str) -> dict[str, Record]:
        """The objects of these classes."""
        return {key: row for key, row in self.objects.items() if row.kind in classes}

    def target(self, row: Record, attribute: str) -> Record | None:
        """The object that an attribute points to, if the file has it."""
        return self.objects.get(row.text(attribute, ""))

    def upwards(self, row: Record | None) -> Iterator[Record]:
        """An object, then the folders that hold it."""
        seen = set()
        while row and row not in seen:
            yield row
            seen.add(row)
            row = self.target(row, "fold_id")

    def in_service(self, row: Record) -> bool:
        """Whether an object, and all that holds it, is in service."""
        return not any(holder.flag("outserv", False) for holder in self.upwards(row))


def read_export(text: str) -> Export:
    """The objects in the ASCII form of DGS, version 5 or later."""
    export, kind, lines = Export(), "", text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if line.startswith("$$"):
            kind, *columns = line[2:].rstrip(";").split(";")
            parts = (_COLUMN.findall(column)[0] for column in columns)
            export.types[kind] = {"ID" if name == "FID" else name: type for name, type in parts}
        elif kind.startswith(("Elm", "Sta", "Typ", "Rel", "IntFolder")) and line[:1] not in "*":
            row = _row(kind, export.types[kind], line, number, number == len(lines))
            if row.text("OP", "C") != "C":
                raise row.error("changes a model that is not in the file. Export the whole model")
            known = export.objects.setdefault(row.text("ID"), row)
            if (known.kind, known.fields) != (row.kind, row.fields):
                raise row.error(f"has the id {row.text('ID')}, as has line {known.line}")
    _resolve_pointers(export)
    return export


def _resolve_pointers(export: Export) -> None:
    """Make each pointer an id or blank. It may be a foreign key, `##name`, or stand for none."""
    objects = export.objects
    meant = dict.fromkeys(_NO_OBJECT, "")
    meant |= {f"##{row.text('for_name', '')}": key for key, row in objects.items()} | {"##": ""}
    pointers = {
        kind: [name for name, type in types.items() if type == "p"]
        for kind, types in export.types.items()
    }
    for row in objects.values():
        values = ((name, row.fields.get(name)) for name in pointers[row.kind])
        if changed := {name: meant[to] for name, to in values if to in meant and to not in objects}:
            row.fields = {**row.fields, **changed}


def _row(kind: str, types: dict[str, str], line: str, number: int, last: bool) -> Record:
    try:
        values = next(csv.reader([line], delimiter=";")) if '"' in line else line.split(";")
    except csv.Error as error:
        raise InputError(f"this row is damaged: {error}.", line=number) from None
    # Rows with a vector or matrix vary in length.
    if not any(":" in name for name in types) and (
        any(values[len(types) :]) or (len(values) < len(types) and (last or kind[:3] == "Sta"))
    ):
        raise InputError(
            f"this {kind} has {len(values)} values for {len(types)} columns.", line=number
        )
    fields = {
        name: value.strip().replace(",", ".") if type in ("r", "d") else value.strip()
        for (name, type), value in zip(types.items(), values, strict=False)
    }
    return Record(kind, fields, number)
