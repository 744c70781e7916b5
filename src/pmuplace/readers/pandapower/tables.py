"""The tables of a pandapower network, in each form that its versions have kept them in."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pmuplace.readers.record import Record, parse_json

# Version 1 had other names, and powers in kilowatts.
_OLD_NAMES = (
    ("^vsc", "vk"), ("^tp_mid", "tap_neutral"), ("^tp_st_", "tap_step_"), ("^tp_", "tap_"),
)  # fmt: skip
_OLD_POWER = re.compile(r"(sn(?:_.v)?|p|q)_k(va|w|var)")


def records(net: Mapping[str, Any], name: str) -> list[Record]:
    """The rows of a table, each with its `index` as a field."""
    return [
        Record(f"{name} {index}", {**modernised(fields), "index": index})
        for index, fields in _rows(net.get(name))
    ]


def is_table(value: Any) -> bool:
    """Whether an entry of a network is a table, live or in JSON."""
    if not isinstance(value, dict):
        return hasattr(value, "columns")
    return value.get("_class") == "DataFrame" or isinstance(value.get("bus"), dict)


def unwrapped(value: Any) -> Any:
    """A value without the wrapping that names its class."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return parse_json(value) if isinstance(value, str) else value


def _rows(table: Any) -> list[tuple[Any, dict[str, Any]]]:
    """The index and fields of each row, from any form in which a table is kept."""
    if hasattr(table, "to_dict"):
        return list(zip(table.index, table.to_dict("records"), strict=True))
    table = unwrapped(table) or {}
    if isinstance(table, list):
        return table
    if "columns" in table and "data" in table:
        rows = (dict(zip(table["columns"], row, strict=True)) for row in table["data"])
        return list(zip(table["index"], rows, strict=True))
    by_index: dict[Any, dict[str, Any]] = defaultdict(dict)
    for column, values in table.items():
        for index, value in values.items():
            by_index[index][column] = value
    return list(by_index.items())


def modernised(fields: dict[str, Any]) -> dict[str, Any]:
    """Fields with the names and units of today."""
    if not any(str(name).endswith(("_kva", "_kvar")) for name in fields):
        return fields
    modern = {}
    for name, value in fields.items():
        if power := _OLD_POWER.fullmatch(name):
            name, value = f"{power[1]}_m{power[2]}", float(value) / 1000 if value else None
        for old, new in _OLD_NAMES:
            name = re.sub(old, new, name)
        modern[name] = value
    return modern
