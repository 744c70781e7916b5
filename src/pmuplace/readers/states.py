"""The state of a branch or switch, which is never guessed."""

from pmuplace.base.wording import listed
from pmuplace.readers.record import Record


def stated_state(row: Record, field: str, required: bool = False) -> bool:
    """A flag on which the topology rests.

    It is true where a row has no such field and may do without. A null or NaN is a state that the
    file's writer did not know.
    """
    if (required or field in row.fields) and not row.text(field, ""):
        raise row.error(f"has no value for {field}, so it could be either open or closed")
    return row.flag(field)


def unstated_warnings(names: list[str], branches: int) -> list[str]:
    """The warning for the branches that lack a state, in a file that gives the others one."""
    if len(names) in (0, branches):
        return []
    return [f"No state is given for {listed(names, 5)}: taken as closed."]
