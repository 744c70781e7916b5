"""The rows that prove an optimum. A result does not keep its forts, so they are found again."""

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.covering.family import Family, Status
from pmuplace.covering.mirrors import with_mirrors
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.engine.row_generation import all_optima_lazily
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.study.study import Study


def proving_model(study: Study, optimum: Bools, budget: Budget) -> CoveringModel:
    """The study's model, with enough forts that no cover of it is lighter than `optimum`.

    Raises `TimeoutError` if the budget runs out first.
    """
    model, forts = covering_model(study), _RecordedForts(study)
    if not forts:
        return model
    model = model.with_rows(sorted(forts.first_rows(budget.portion(0.25))))
    if all_optima_lazily(with_mirrors(model), forts, budget).status == Status.FEASIBLE:
        raise TimeoutError
    return model.with_rows(sorted(forts.rows))


class _RecordedForts(Forts):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.rows = set[Row]()

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        self.rows |= (rows := super().broken_by(cover, budget))
        return rows

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        self.rows |= (rows := super().broken_within(family, budget))
        return rows
