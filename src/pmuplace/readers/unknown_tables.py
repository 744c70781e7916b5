"""Tables that name buses, but that their format does not define."""

import re
from collections.abc import Iterable

_PASSIVE = re.compile(
    r"(bus ?bar|bus|node)( ?section)?s?|(sub ?)?stations?|bays?|voltage ?levels?|terminals?"
    r"|(.* )?(relay|protection|pmu|sensor|marker|label|note|coordinate|location)s?",
    re.IGNORECASE,
)
_POWER = re.compile(r"[pqs]([_ ].*)?|[pq][dg]|.*(mw|mvar|kw|kvar)", re.IGNORECASE)


def is_passive(table: str, fields: Iterable[object] = ()) -> bool:
    """Whether a table describes its buses, and puts nothing there that could draw current."""
    has_power = any(_POWER.fullmatch(str(field)) for field in fields)
    return bool(_PASSIVE.fullmatch(table.replace("_", " "))) and not has_power
