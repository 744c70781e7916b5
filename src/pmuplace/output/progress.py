"""How a search is going, in a planner's words."""

from pmuplace.base.budget import Progress
from pmuplace.base.wording import counted
from pmuplace.study.study import Study

_KEEPS = "Ctrl-C stops, and keeps the best result so far."


class SearchWords:
    """Remembers the best placement and the bound, which not every report repeats."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._best: int | None = None
        self._bound = 0

    def __call__(self, at: Progress) -> str:
        if at.best is not None:
            self._best = at.best if self._best is None else min(at.best, self._best)
        self._bound = max(self._bound, at.bound or 0)
        return f"{self._standing()}\n{_KEEPS}"

    def _standing(self) -> str:
        floor = f"at least {self._size(self._bound)} needed" if self._bound else "no bound yet"
        if self._best is None:
            known = f"; {floor}" if self._bound else ""
            return f"Looking for a first placement{known}."
        if self._best <= self._bound:
            return f"Proved least: {self._size(self._best)}. Now finding all the best placements."
        return f"Best so far: {self._size(self._best)}; {floor}."

    def _size(self, units: int) -> str:
        study = self._study
        if study.priced:
            return f"a cost of {study.site_costs.worth(units):,f}"
        unit = study.catalogue.unit
        return counted(units, f"new {unit}" if study.installed else unit)
