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

    @property
    def reach(self) -> float:
        return max(map(abs, self.corners + self.sign))


def _polygon(sides: int, radius: float, turn: float = 0) -> Outline:
    angles = 2 * np.pi * (np.arange(sides) + turn) / sides
    return tuple((radius * 1j * np.exp(1j * angles)).round(3).tolist())


_GREY, _BLUE = "#6b7686", "#1f5a9e"
_CIRCLE, _SQUARE = _polygon(16, 0.55), _polygon(4, 1.2, 0.5)
_CROSS = tuple(c * 1j**turn for turn in range(4) for c in (0.28, 0.8 + 0.52j, 0.52 + 0.8j))
_TICK, _SLASH = (-0.5, -0.15 - 0.4j, 0.5 + 0.4j), (-0.8 - 0.8j, 0.8 + 0.8j)

# In the order of drawing: the later lie on top. From UNDECIDED on, a site is or may be bought.
STAR, PLAIN, TRIVIAL, RULED_OUT, FORBIDDEN = range(5)
UNDECIDED, UNCERTAIN, PRIMARY, REQUIRED, INSTALLED = range(5, 10)
MARKS = (
    Mark("star point", _polygon(3, 0.45, 0.5), _GREY, _GREY),
    Mark("bus", _polygon(16, 0.36), _GREY, _GREY),
    Mark("trivial", _CIRCLE, "#ffffff", _GREY),
    Mark("ruled out", _polygon(16, 0.7), "#ffffff", "#1c2430", sign=_SLASH),
    Mark("forbidden", _CROSS, "#4a5260", "#4a5260"),
    Mark("undecided", _polygon(5, 1.05), "#e6d5f5", "#7a3fb0", "#f3ebfa"),
    Mark("uncertain", _polygon(4, 1.4), "#f08a00", "#a84b00", "#ffdcab"),
    Mark("primary", _SQUARE, _BLUE, _BLUE, "#d3e4f7"),
    Mark("required", _SQUARE, _BLUE, _BLUE, "#d3e4f7", _TICK),
    Mark("installed", _polygon(3, 1.3), "#0b8a6a", "#0b7359", "#d0eee4"),
)
COLOURS = {
    "ink": "#1c2430",
    "muted": "#5b6574",
    "faint": "#a3abb7",
    "band": "#fff3dc",
    "outline": "#e6b566",
    "alarm": "#b3261e",
    "meter": "#b01e78",
    "switched": "#0e93b5",
}
DIMMED = 0.3  # the opacity of what is not asked for


class Level(NamedTuple):
    """A voltage level, and how its lines look."""

    name: str
    colour: str
    weight: float  # as a multiple of the usual width


def level_looks(names: list[str], usual: int) -> list[Level]:
    """From the lowest level up, darker and heavier. The one with most lines is a quiet grey."""
    light, dark = np.array([182, 190, 201]), np.array([68, 76, 92])
    looks = []
    for place, name in enumerate(names):
        steps = len(names) - 1 - usual if place > usual else usual
        up = 0.25 + (place - usual) / max(steps, 1) * (0.75 if place > usual else 0.25)
        colour = bytes((light + (dark - light) * up).astype(np.uint8)).hex()
        looks.append(Level(name, f"#{colour}", round(max(0.85, 0.6 + 1.4 * up), 2)))
    return looks
