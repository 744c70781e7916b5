"""How the page and the figure draw each thing."""

from typing import NamedTuple

import numpy as np

Outline = tuple[complex, ...]  # points about 1 from the centre, with y upwards


class Mark(NamedTuple):
    """How one kind of node looks."""

    name: str
    corners: Outline
    fill: str
    stroke: str
    tint: str = "#eef1f5"  # of a substation's enclosure
    sign: Outline = ()  # a line drawn over it
    numeral: str = ""  # written in it, where it is large enough
    ink: str = "#ffffff"  # of the numeral

    @property
    def reach(self) -> float:
        return max(map(abs, self.corners + self.sign))


def _polygon(sides: int, radius: float, turn: float = 0) -> Outline:
    angles = 2 * np.pi * (np.arange(sides) + turn) / sides
    return tuple((radius * 1j * np.exp(1j * angles)).round(3).tolist())


_GREY, _PALE, _BLUE, _NAVY = "#6b7686", "#a3abb7", "#1f5a9e", "#0b2545"
_CIRCLE, _SQUARE = _polygon(16, 0.55), _polygon(4, 1.2, 0.5)
_CROSS = tuple(c * 1j**turn for turn in range(4) for c in (0.1, 0.52 + 0.42j, 0.42 + 0.52j))
_TICK, _SLASH = (-0.5, -0.15 - 0.4j, 0.5 + 0.4j), (-0.8 - 0.8j, 0.8 + 0.8j)

# In the order of drawing: the later lie on top. From UNDECIDED on, a site is or may be bought.
STAR, PLAIN, TRIVIAL, RULED_OUT, FORBIDDEN, OFF_LIMITS = range(6)
UNDECIDED, UNCERTAIN, PRIMARY, REQUIRED, INSTALLED = range(6, 11)
MARKS = (
    Mark("star point", _polygon(3, 0.45, 0.5), _GREY, _GREY),
    Mark("bus", _polygon(16, 0.36), _GREY, _GREY),
    Mark("trivial", _CIRCLE, "#ffffff", _GREY),
    Mark("ruled out", _polygon(16, 0.7), "#ffffff", "#1c2430", sign=_SLASH),
    Mark("forbidden", _CROSS, "#8b94a1", "#8b94a1"),
    Mark("off limits", _polygon(16, 0.3), _PALE, _PALE),
    Mark("undecided", _polygon(5, 1.05), "#e6d5f5", "#7a3fb0", "#f3ebfa"),
    Mark("uncertain", _polygon(4, 1.4), "#f08a00", "#a84b00", "#ffdcab"),
    Mark("primary", _SQUARE, _BLUE, _BLUE, "#d3e4f7"),
    Mark("required", _SQUARE, _BLUE, _BLUE, "#d3e4f7", _TICK),
    Mark("installed", _polygon(3, 1.3), "#0b8a6a", "#0b7359", "#d0eee4"),
)
COLOURS = {
    "ink": "#1c2430",
    "muted": "#5b6574",
    "faint": _PALE,
    "band": "#fff3dc",
    "outline": "#e6b566",
    "alarm": "#b3261e",
    "meter": "#b01e78",
    "switched": "#0e93b5",
}
DIMMED = 0.3  # the opacity of the marks of what is not asked for
DIMMED_LINE, DIMMED_LATERAL = 0.42, 0.75  # of its lines; and where most are thin, having one phase
LINE_OF_SITE = 0.8  # lines are at least as wide as suits marks of this fraction of a site's radius
CONTEXT_LINE = 0.6  # those of the context, at most as wide as this fraction of the study's
PHASE_WEIGHTS = {1: 0.65, 2: 1.4, 3: 2.4}  # by its phases, a line's width over the usual one


def stage_marks(stages: int) -> list[Mark]:
    """One for each stage of a rollout: a numbered square, from dark for the first to light."""
    ramp = np.array([[11, 37, 69], [33, 113, 197], [186, 224, 250]])
    found = []
    for stage, along in enumerate(np.linspace(0, 1, stages) if stages > 1 else [0.35], 1):
        colour = bytes(int(np.interp(along, [0, 0.5, 1], part)) for part in ramp.T).hex()
        mark = Mark(f"stage {stage}", _polygon(4, 1.45, 0.5), f"#{colour}", _NAVY)
        found.append(mark._replace(numeral=str(stage), ink="#ffffff" if along < 0.65 else _NAVY))
    return found


class Level(NamedTuple):
    """A voltage level, and how its lines look."""

    name: str
    colour: str
    weight: float  # as a multiple of the usual width


def level_looks(names: list[str], usual: int, firm: bool) -> list[Level]:
    """From the lowest level up, darker and heavier.

    The `usual` one is a quiet grey, or a `firm` one where its lines are thin or among others.
    """
    light, dark = np.array([182, 190, 201]), np.array([68, 76, 92])
    middle = 0.6 if firm else 0.25
    looks = []
    for place, name in enumerate(names):
        steps = len(names) - 1 - usual if place > usual else usual
        up = middle + (place - usual) / max(steps, 1) * (1 - middle if place > usual else middle)
        colour = bytes((light + (dark - light) * up).astype(np.uint8)).hex()
        looks.append(Level(name, f"#{colour}", round(max(0.85, 0.6 + 1.4 * up), 2)))
    return looks
