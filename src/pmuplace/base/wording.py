"""Words and numbers for people: lists, suggestions, huge counts, and text that stays text."""

import difflib
import re
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_GLUE = "\ufdd0"  # a code point that Unicode keeps out of all text
_POWER = re.compile(r"\d x 10\^")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def digits(number: int) -> str:
    """`number` in decimal, however long: `str` refuses more than 4,300 digits."""
    return format(Decimal(number), "f")


def brief(number: int) -> str:
    """A count for reading: exact up to 15 digits, and `about 6.2 x 10^37` beyond."""
    if number < 10**15:
        return f"{number:,}"
    mantissa, _, exponent = format(Decimal(number), ".1e").partition("e+")
    return f"about {mantissa} x 10^{exponent}"


def counted(number: int, noun: str) -> str:
    """`1 bus`, `2 buses`, `1,200 PMUs`."""
    return f"{brief(number)} {plural(noun, number)}"


def span(low: int, high: int) -> str:
    """`5`, or `5 to 6`."""
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def plural(noun: str, number: int = 2) -> str:
    """`buses`, or `bus` if there is one."""
    return noun if number == 1 else f"{noun}{'es' if noun.endswith(('s', 'ch')) else 's'}"


def listed(names: Sequence[str], most: int = 12) -> str:
    """`1, 2 and 3`, cut to `1, 2 and 40 more` past `most` names."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def first_few(names: Sequence[str], most: int | None) -> str:
    """The first names, in about as many characters as `most` short ones take; all if it is None."""
    used = 0
    for shown, name in enumerate(names):
        used += max(6, len(name) + 2)
        if shown and most is not None and used > 6 * most:
            return f"{in_a_row(names[:shown])} and {len(names) - shown:,} more"
    return in_a_row(names)


def in_a_row(names: Iterable[str]) -> str:
    """`1, 2, 3`, for `wrapped` to break only between names. `printable` makes it plain text."""
    return ", ".join(map(unbroken, names))


def unbroken(name: str) -> str:
    """A name with spaces at which `wrapped` does not break."""
    return name.replace(" ", _GLUE)


def named_buses(names: Sequence[str], most: int = 12) -> str:
    """`bus 7`, or `buses 1, 2 and 3`."""
    return f"{'bus' if len(names) == 1 else 'buses'} {listed(names, most)}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean 'x'?` for the known word nearest to `word`; empty if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def printable(text: str) -> str:
    """One line of `text` with its control characters spelt out, so a terminal obeys none."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text.replace(_GLUE, " "))


def wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    """`text` as printable lines with these indents, broken only between words."""
    wrapper = textwrap.TextWrapper(
        width, first, later, break_long_words=False, break_on_hyphens=False
    )
    glued = _GLUE.join(map(printable, text.split(_GLUE)))
    glued = _POWER.sub(lambda number: unbroken(number[0]), glued)
    return [line.replace(_GLUE, " ") for line in wrapper.wrap(glued)]


def csv_cell(text: str) -> str:
    """`text` for a CSV cell, behind an apostrophe where a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
