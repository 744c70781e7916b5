"""Sets of phases as bit masks, and the ways in which people write them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import counted, listed, plural
from pmuplace.errors import InputError
from pmuplace.readers.names import cell_name, numbered

A, B, C = 1, 2, 4
S1, S2 = 8, 16  # the two legs of a centre-tapped winding
THREE_PHASES, SPLIT_PHASE = A | B | C, S1 | S2
PHASE_NAMES = {A: "A", B: "B", C: "C", S1: "s1", S2: "s2"}
PHASE_BITS = np.array([*PHASE_NAMES], np.int64)
NEUTRAL = -1  # in place of a mask: a conductor that is no phase

_CONDUCTORS = {
    **dict.fromkeys(("a", "1", "l1"), A),
    **dict.fromkeys(("b", "2", "l2"), B),
    **dict.fromkeys(("c", "3", "l3"), C),
    **{"s1": S1, "s2": S2, "s12": SPLIT_PHASE},
    **dict.fromkeys(("n", "g", "pe", "pen", "0", "4"), 0),
}
_CONDUCTOR = re.compile("|".join(sorted(_CONDUCTORS, key=len, reverse=True)))
_FILLING = re.compile(r"phase(?:code|s)?|and|[\s.,;:/|+&_'\"()\[\]{}-]")
_COUNT = re.compile(r"([123]|one|single|two|three)[ -]?(?:p|ph|phases?|[~\u03c6\u03d5\u00f8])?")
_OTHER_LETTERS = ("rst", "ryb", "uvw")
_BLANK = ("", "-", "\u2013", "\u2014", "nan", "n/a", "none", "?")


def phase_names(mask: int) -> list[str]:
    """The names of the phases in a mask, in order."""
    return [name for bit, name in PHASE_NAMES.items() if mask & bit]


def phases_in_words(mask: int) -> str:
    """Such as `phase A` or `phases B and C`."""
    names = phase_names(mask)
    return f"{plural('phase', len(names))} {listed(names)}"


def phase_text(mask: int) -> str:
    """Such as `AC`, which `parse_phases` takes back."""
    return "".join(phase_names(mask))


def phase_counts(masks: Ints) -> Ints:
    """How many phases each mask holds."""
    counts: Ints = np.count_nonzero(masks[..., None] & PHASE_BITS, axis=-1)
    return counts


def phases_at(nodes: int, ends: Ints, phases: Ints) -> Ints:
    """For each node, the phases of all the elements that end there."""
    masks = np.zeros(nodes, np.int64)
    np.bitwise_or.at(masks, ends.ravel(), phases.ravel())
    return masks


def parse_phases(text: str) -> int | None:
    """The mask of `ABC`, `a`, `CN`, `1.3` or `L1+L2`; `NEUTRAL` for `N`; None for other text."""
    text = _FILLING.sub(" ", text.casefold())
    conductors = _CONDUCTOR.findall(text)
    bits = [_CONDUCTORS[conductor] for conductor in conductors if _CONDUCTORS[conductor]]
    if _CONDUCTOR.sub("", text).strip() or len(set(bits)) < len(bits) or re.search(r"\d0", text):
        return None
    if not bits:
        return NEUTRAL if re.search("[a-z]", text) else None
    if re.search("[abc]", text) and re.search(r"\d", text) and not sum(bits) & SPLIT_PHASE:
        return None  # a code such as `A2`
    return sum(bits)


def column_of_phases(
    cells: Sequence[str], error: Callable[[str, int], InputError], warnings: list[str]
) -> Ints | None:
    """The mask in each cell, with 0 for a blank. None if the cells only count the phases.

    `error` makes the error for a cause and a row.
    """
    words, codes = numbered(cell_name(cell.strip()).casefold() for cell in cells)
    counts = {word: match[1] for word in words if (match := _COUNT.fullmatch(word))}
    stated = [word for word in words if word not in _BLANK]
    if all(word in counts or word == "0" for word in stated):
        if stated and all(counts.get(word) in ("3", "three") for word in stated):
            return np.full(len(cells), THREE_PHASES)
        if stated:
            warnings.append(
                "The phases are counted, but not named, so they were not used. "
                "Write them as ABC, A or 1.3."
            )
        return None
    masks, lettering = [], _lettering(stated)
    for code, word in enumerate(words):
        is_three = counts.get(word) in ("3", "three") and word != "3"
        mask = (
            0
            if word in _BLANK
            else THREE_PHASES
            if is_three
            else parse_phases(word.translate(lettering))
        )
        if mask is None or (word in counts and len(word) > 1 and not is_three):
            row = int((codes == code).argmax())
            raise error(f"phases is {cells[row][:40]!r}. Write them as ABC, a, CN or 1.3.", row)
        masks.append(mask)
    if "3" in words and not any(re.search(r"\d\D*\d", word) for word in words):
        warnings.append("Read the phases 3 as phase C. Write ABC if all three are meant.")
    found: Ints = np.array(masks, np.int64)[codes]
    if neutrals := int((found == NEUTRAL).sum()):
        warnings.append(f"Left out {counted(neutrals, 'branch')} with a neutral, but no phase.")
    return found


def _lettering(words: list[str]) -> dict[int, int]:
    """What turns the letters into A, B and C, where a whole column has those of another custom."""
    letters = set(filter(str.isalnum, "".join(words))) - {"n"}
    other = (custom for custom in _OTHER_LETTERS if letters <= set(custom) and letters != {"b"})
    return str.maketrans(next(other, "abc"), "abc")


def blank_warnings(phases: Ints) -> list[str]:
    """What is said of lines without phases, where others have them."""
    blank = int((phases[:, 0] == 0).sum())
    if blank in (0, len(phases)):
        return []
    return [f"Took {counted(blank, 'branch')} whose phases are not stated as three-phase."]
