"""A table on the screen, however narrow that is."""

from collections.abc import Iterator, Sequence

from pmuplace.base.wording import printable, unbroken, wrapped

_LEAST_ROOM = 20  # for the last column
_SCREEN = 18  # lines after a headline that leave it on a terminal of 24


def table_lines(rows: Sequence[Sequence[str]], width: int) -> Iterator[str]:
    """Columns set to the right under the first row, but for the last, which wraps.

    Where that leaves too little room the last cell goes below its row, and where the others do not
    fit either, each row is a paragraph.
    """
    widths = [max(len(printable(row[at])) for row in rows) for at in range(len(rows[0]) - 1)]
    indent = sum(widths) + 2 * len(widths)
    longest = max((len(word) for row in rows[1:] for word in row[-1].split(" ")), default=0)
    beside = indent + max(_LEAST_ROOM, longest, len(rows[0][-1])) <= width
    for *cells, last in rows if indent - 2 <= width else rows[1:]:
        start = "  ".join(printable(cell).rjust(w) for cell, w in zip(cells, widths, strict=True))
        if beside:
            first, *later = wrapped(last, width - indent) or [""]
            yield from (f"{start}  {first}".rstrip(), *(" " * indent + line for line in later))
            continue
        if indent - 2 <= width:
            yield start
        else:
            named = (unbroken(f"{name} {cell}") for name, cell in zip(rows[0], cells, strict=False))
            yield from wrapped(", ".join(named), width, later="  ")
        if last and last is not rows[0][-1]:
            yield from wrapped(f"{rows[0][-1]}: {last}", width, "    ", "    ")


def closing(body: Sequence[str], headline: str, width: int) -> list[str]:
    """`body`, and then its headline again if that would have scrolled out of sight."""
    return [*body, "", *wrapped(headline, width)] if len(body) > _SCREEN else [*body]
