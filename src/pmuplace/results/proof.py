"""The rows that prove an optimum. A result does not keep its forts, so they are found again."""

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.row_generation import with_proving_rows
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.study.study import Study


def proving_model(study: Study, optimum: Bools, budget: Budget) -> CoveringModel:
    """The study's model, with enough forts that no cover of it is lighter than `optimum`.

    Raises `TimeoutError` if the budget runs out first.
    """
    model, forts = covering_model(study), Forts(study)
    if not forts:
        return model
    # The engine wants a weight on each free column. One without any may as well be bought.
    weightless = (model.value == FREE) & (model.weight == 0)
    bought = model.fixing(np.where(weightless, 1, model.value))
    return with_proving_rows(bought, forts, optimum | weightless, budget).fixing(model.value)
