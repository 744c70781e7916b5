"""What the engine asks about the rows that a model leaves out."""

from typing import Protocol

from pmuplace.base.arrays import Bools, Floats
from pmuplace.base.budget import Budget
from pmuplace.covering.family import Family
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.covering.unknowns import EquationSystem


class HiddenRows(Protocol):
    """A cover that meets them all is *true*, and stays so when columns are added."""

    def first_rows(self, budget: Budget) -> set[Row]:
        """Some short rows to start from."""

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        """Some rows that `cover` breaks, if it breaks any. Raises `TimeoutError` if it must."""

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        """The same for all covers of a family at once."""

    def strained_by(self, x: Floats) -> set[Row]:
        """Some rows, perhaps none, that a fractional solution breaks or nearly does."""

    def system(self, always: Bools, budget: Budget) -> EquationSystem | None:
        """All that they ask of covers with the columns `always`, if a system can say that."""

    def safeguarded(self, model: CoveringModel, cover: Bools, budget: Budget) -> CoveringModel:
        """For when time is up: with stricter rows, whose covers are true if they hold `cover`."""
