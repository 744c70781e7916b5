"""Which two columns of a branch table hold the buses, and whether it has a header."""

import re
from collections.abc import Iterable
from itertools import chain, pairwise
from typing import NamedTuple

from pmuplace.base.wording import listed, suggestion
from pmuplace.errors import InputError
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.headers import columns_of, find_header, folded, without_titles
from pmuplace.readers.tabular.table import Table, is_number

Columns = tuple[str, str]
_FLAG = "Name them with --columns FROM,TO, by header or by position"
_MATPOWER = ["fbus", "tbus", "r pu", "x pu", "b", "", "", "", "ratio", "angle", "status"]


class Layout(NamedTuple):
    """A branch table taken apart."""

    header: list[str]  # empty if there is none
    body: Table
    near: int
    far: int

    def columns(self, role: str) -> list[int]:
        """The columns with a role, other than those of the two buses."""
        return [at for at in columns_of(self.header, role) if at not in (self.near, self.far)]


def branch_layout(table: Table, columns: Columns | None) -> Layout:
    """The layout that `columns` gives, or else the only one that makes sense."""
    if columns and not all(column.isdecimal() for column in columns):
        return _named_layout(table, columns)
    positions = columns and _positions(table, columns)
    header, body = named_header(table) or _unknown_header(table, positions)
    if not len(body):
        raise InputError("the table has a header but no branches.")
    if not header and _is_matpower_branch(body):
        header = (_MATPOWER + [""] * body.width)[: body.width]
    near, far = positions or _only_pair(header, body)
    return Layout(header, body, near, far)


def named_header(table: Table) -> tuple[list[str], Table] | None:
    """The header that names the bus columns, and the body.

    `Bus 1,Bus 2` is a header above numbers, but a branch above `Bus 2,Bus 3`.
    """
    headed = find_header(table, lambda row: named_ends(row) and not any(map(is_number, row)))
    if headed is None or table.headed or len(headed[1]) == len(table):
        return headed
    header, body = headed
    pair = named_ends(header)[0]
    ends = tuple(header[column] for column in pair)
    sides = [body.column(column) for column in pair]
    if _over_numbers(header, body) or not any(end in side for end in ends for side in sides):
        return headed
    names = set(chain.from_iterable(row for row in zip(*sides, strict=True) if row != ends))
    return None if names.intersection(ends) and _shapes(ends) <= _shapes(names) else headed


def _over_numbers(row: list[str], body: Table) -> bool:
    """Whether a row has a word above a column of numbers."""
    sample = body.rows(0, 200)
    columns = (
        [cell for cell in sample.column(at) if cell]
        for at, word in enumerate(row)
        if word and not is_number(word)
    )
    return any(cells and all(map(is_number, cells)) for cells in columns)


def named_ends(header: list[str]) -> list[tuple[int, int]]:
    """The pairs of columns that a header offers as the two buses."""
    near, far = columns_of(header, "from"), columns_of(header, "to")
    # A lone letter is a bus column only beside its usual partner: `i j`, `u v` or `f t`.
    pairs = [
        (one, other)
        for one in near
        for other in far
        if min(len(folded(header[one])), len(folded(header[other]))) > 1
        or folded(header[one] + header[other]) in ("ij", "uv", "ft")
    ]
    if len(pairs) > 1:
        # `From Number, From Name, To Number, To Name`: the numbers are the identity.
        numbers = [
            pair for pair in pairs if "name" not in folded(header[pair[0]] + header[pair[1]])
        ]
        plain = [
            pair
            for pair in numbers
            if folded(header[pair[0]]).startswith("from")
            and folded(header[pair[1]]).startswith("to")
        ]
        return plain or numbers or pairs
    either = columns_of(header, "either")
    # Beside `bus1, bus2`, the columns `b1, b2` are susceptances.
    if len(spelled := [at for at in either if len(folded(header[at])) > 2]) > 1:
        either = spelled
    # `Bus ID, Bus Name` are two views of one bus, where `Bus 1, Bus 2` are two buses.
    if len({re.sub("[0-3abijk]|first|second|[hl]v", "", folded(header[at])) for at in either}) > 1:
        either = [at for at in either if re.search(r"[0-3]|[^a-z][abijk]$", header[at].lower())]
    return pairs or [(one, other) for one in either for other in either if one < other]


def _named_layout(table: Table, columns: Columns) -> Layout:
    def find(header: list[str]) -> tuple[int, int] | None:
        found: list[int] = []
        for name in columns:
            exact = [at for at, cell in enumerate(header) if cell == name]
            alike = [at for at, cell in enumerate(header) if cell and folded(cell) == folded(name)]
            place = [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(header) else []
            found += [at for at in exact or alike or place if at not in found][:1]
        return (found[0], found[1]) if len(found) == 2 else None

    if (headed := find_header(table, find)) and (pair := find(headed[0])):
        if not len(headed[1]):
            raise InputError("the table has a header but no branches.")
        return Layout(*headed, *pair)
    first = [cell for cell in without_titles(table, 2).row(0) if cell]
    hint = "".join(suggestion(name, first) for name in columns if name not in first)
    raise InputError(
        f"no header has both the columns {columns[0]!r} and {columns[1]!r}. "
        f"The first row has {listed(first)}.{hint}"
    )


def _positions(table: Table, columns: Columns) -> tuple[int, int]:
    near, far = (int(column[:9]) - 1 for column in columns)
    if near == far or not all(0 <= column < table.width for column in (near, far)):
        raise InputError(
            f"--columns takes two different columns from 1 to {table.width}, "
            f"not {columns[0]} and {columns[1]}."
        )
    return near, far


def _unknown_header(table: Table, positions: tuple[int, int] | None) -> tuple[list[str], Table]:
    """The header, if the first row is unlike those below it, and the body."""
    if table.headed:
        return table.row(0), table.rows(1)
    table = without_titles(table, 2)
    first, below = table.row(0), table.rows(1)
    # With a number beside it, a word above numbers is a bus such as `source`.
    if _over_numbers(first, below) and not any(map(is_number, first)):
        return first, below
    if any(map(is_number, first)) or len(below) < 2:
        return [], table
    ends = [first[column] for column in positions or (0, 1) if column < table.width]
    if (
        positions
        or not set(ends).isdisjoint(below.cells)
        or _shapes(ends) <= _shapes(below.rows(0, 200).cells)
    ):
        return [], table
    if max(map(len, ends)) > 60 or len(set(table.widths[:200].tolist())) > 3:
        raise InputError("this is not a grid in any format that pmuplace reads.")
    raise table.error(
        f"{listed([repr(end) for end in ends])} appear nowhere else, so this row may be a header "
        f'or a branch. Give --columns "{",".join(ends)}" if it is a header, or --columns 1,2 '
        "if it is not.",
        0,
    )


def _shapes(cells: Iterable[str]) -> set[str]:
    """Patterns that mark a row as data: `N12` is like `N3`, and `a` is like `b`."""
    return {"letter" if len(cell) == 1 else re.sub(r"\d+", "0", cell) for cell in cells}


def _is_matpower_branch(body: Table) -> bool:
    return body.width >= 13 and body.row(0)[11:13] == ["-360", "360"]


def _only_pair(header: list[str], body: Table) -> tuple[int, int]:
    if named := named_ends(header):
        if len(named) > 1:
            names = [header[column] for column in sorted({at for pair in named for at in pair})]
            raise InputError(f"the buses could be in any two of {listed(names)}. {_FLAG}.")
        return named[0]
    used = [column for column in range(body.width) if any(body.column(column))]
    if len(used) < 2:
        raise body.error(
            "this is not a grid in any format that pmuplace reads: a branch table would have two "
            "buses on each row.",
            0,
        )
    facts = any(columns_of(header, role) for role in ("load", "generation", "north"))
    if len(columns_of(header, "either")) == 1 or (columns_of(header, "bus") and facts):
        raise InputError(
            "this is a table of buses or devices, with no branches. Give the branch table, and a "
            "bus table as --bus-table."
        )
    first = _first_bus_column([set(map(cell_name, body.column(at))) for at in used[:3]], len(body))
    if first is None:
        raise InputError(
            "this is not a grid format, and as a branch table it does not show which two columns "
            f"hold the buses. {_FLAG}, such as --columns {'2,3' if len(used) > 2 else '1,2'}."
        )
    near, far = used[first : first + 2]
    entries = [*body.column(near), *body.column(far)]
    if min(len(used), len(body)) > 2 and sum(map(entries.count, "01")) > 0.6 * len(entries):
        raise InputError(
            "this looks like a matrix, but one is square and all numbers, with the same labels on "
            "both sides. If it is a branch table, name its bus columns with --columns FROM,TO."
        )
    return near, far


def _first_bus_column(names: list[set[str]], rows: int) -> int | None:
    """Whether the buses start in the first or the second of these columns, if that is clear."""
    whole = [all(name.isdigit() or not is_number(name) for name in column) for column in names]
    shared = [bool(left & right) for left, right in pairwise(names)]
    if len(names) == 2:
        return 0 if all(whole) or shared[0] else None
    # A first column with no repeats may number the lines, if the next two could be buses.
    if len(names[0]) == rows > 1 and whole[2] and shared[1]:
        return 1 if whole[1] and not shared[0] and len(_shapes(names[0])) == 1 else None
    numbers_follow = all(map(is_number, names[2]))
    return 0 if all(whole[:2]) and (shared[0] or (numbers_follow and rows < 4)) else None
