"""Hidden rows in their short form: unknowns, and the equations that can resolve them."""

from enum import Enum, auto
from typing import NamedTuple

from pmuplace.covering.model import Row

NO_CIRCUIT = -1  # in place of the circuit that a column or an equation needs


class Contingency(Enum):
    """What a cover must survive."""

    NONE = auto()
    LOSS = auto()  # of any one column
    OUTAGE = auto()  # of any one circuit


class Unknown(NamedTuple):
    """Something that a column must observe, unless it gets an equation to itself."""

    columns: dict[int, int]  # those that observe it, each with the circuit that it needs for that
    equations: dict[int, int]  # those that hold it, each with the circuit that it needs for that


class EquationSystem(NamedTuple):
    """A cover must meet the rows, and leave only unknowns that can be matched to equations.

    That holds after each event too. An outage is tried on one unknown at a time, while the others
    keep the circuit.
    """

    unknowns: list[Unknown]
    contingency: Contingency
    rows: list[Row]
