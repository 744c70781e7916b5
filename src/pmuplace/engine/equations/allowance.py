"""The work and memory that an elimination with equations may take."""

from dataclasses import dataclass

from pmuplace.base.budget import Budget


class TooWideError(Exception):
    """The tables would be too large."""


@dataclass
class Allowance:
    budget: Budget
    steps: float  # left; each is about the time that one entry takes
    kept: int = 0  # bytes that stay in use to the end

    def spend(self, steps: float, memory: float) -> None:
        """Raise `TooWideError` or `TimeoutError` unless so many steps and bytes can be had."""
        self.steps -= steps
        if self.steps < 0 or self.kept + memory > self.budget.memory:
            raise TooWideError
        self.budget.insist()
