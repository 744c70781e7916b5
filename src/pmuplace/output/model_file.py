"""The covering model as a file for any solver: free MPS, or the LP format of CPLEX."""

import json
import os
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pmuplace.base.atomic import replacing
from pmuplace.base.budget import Budget
from pmuplace.base.version import __version__
from pmuplace.covering.family import Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.errors import InputError
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.output.summary import opening
from pmuplace.results.proof import proving_model
from pmuplace.results.result import Result, require_placements

_UNSAFE = re.compile("[^A-Za-z0-9_]+")  # in the name of a variable, for some solver
_LONGEST_NAME, _WIDTH = 40, 98  # some readers take no more than 255 characters in a line
_OVERTIME = 1.0  # seconds past the limit in which small forts are still sought
NOT_PROVED = (
    "The optimum was not proved in the time, so the model has only some of the forts. Its least "
    "cost is a lower bound on that of the study."
)


class _NamedModel(NamedTuple):
    """A model, and the text that stands for each of its parts."""

    model: CoveringModel
    variables: list[str]
    costs: list[str]
    rows: list[str]


def model_suffix(path: str | os.PathLike[str]) -> str:
    """`.mps` or `.lp`, or `InputError`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError("a model is written as .mps or .lp; end the name with one.", path)
    return suffix


def write_model(best: Result, path: str | os.PathLike[str], budget: Budget) -> bool:
    """Write the model of a result's study. False if it lacks forts that a proof would need."""
    is_mps = model_suffix(path) == ".mps"
    require_placements(best, "export_model")
    study, plain = best.study, covering_model(best.study)
    model, is_enough = _with_forts(best, plain, budget)
    direct, money = len(plain.demand), study.site_costs
    worth = {units: f"{money.worth(units):f}" for units in set(money.units.tolist())}
    program = _NamedModel(
        model,
        [_variable(site, name) for site, name in enumerate(best.sites)],
        [worth[units] for units in money.units.tolist()],
        [f"see_{i + 1}" if i < direct else f"fort_{i + 1}" for i in range(len(model.demand))],
    )
    mark = "*" if is_mps else "\\"
    remarks = [f"{mark} {line}" for line in _remarks(best, program, direct, is_enough)]
    with replacing(path) as stream:
        for lines in remarks, _mps(program) if is_mps else _lp(program):
            stream.writelines(f"{line}\n".encode("ascii") for line in lines)
    return is_enough


def _with_forts(best: Result, plain: CoveringModel, budget: Budget) -> tuple[CoveringModel, bool]:
    """With the forts of a proof if there is one in time, and else with just the smallest."""
    if not (forts := Forts(best.study)):
        return plain, True
    if best.status != Status.FEASIBLE:
        with suppress(TimeoutError):
            return proving_model(best.study, best.family.at(0), budget), True
    return plain.with_rows(sorted(forts.first_rows(budget.overtime(_OVERTIME)))), False


def _variable(site: int, name: str) -> str:
    """`site_12`; or, where a name must be changed to be safe, one that its number keeps unique."""
    safe = _UNSAFE.sub("_", name)[:_LONGEST_NAME]
    return f"site_{name}" if safe == name else f"site{site + 1}_{safe}"


def _remarks(best: Result, program: _NamedModel, direct: int, is_enough: bool) -> Iterator[str]:
    found = "The best plan found costs" if best.status == Status.FEASIBLE else "The least cost is"
    texts = [
        f"Written by pmuplace {__version__}.",
        json.dumps(opening(best.network, best.study))[1:-1],
        f"A variable is 1 if its site has a PMU. {found} {best.cost:f}.",
    ]
    if not is_enough:
        texts.append(NOT_PROVED)
    elif len(program.rows) > direct:
        texts.append(
            "The fort rows are those that prove this. There are more, so another solution of the "
            "same cost need not meet the study."
        )
    for variable, name in zip(program.variables, best.sites, strict=True):
        if variable != f"site_{name}":
            texts.append(f"{variable} is {json.dumps(name)}")
    for text in texts:
        yield from [text] if len(text) <= _WIDTH else textwrap.wrap(text, _WIDTH)


def _mps(program: _NamedModel) -> Iterator[str]:
    model, variables, costs, rows = program
    yield from ("NAME pmuplace", "ROWS", " N cost")
    yield from (f" G {row}" for row in rows)
    yield from ("COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    order = np.argsort(model.column, kind="stable")
    entries = list(zip(model.row[order].tolist(), model.coefficient[order].tolist(), strict=True))
    spans = pairwise(np.searchsorted(model.column[order], np.arange(model.columns + 1)).tolist())
    for variable, cost, (low, high) in zip(variables, costs, spans, strict=True):
        yield f"    {variable} cost {cost}"
        yield from (f"    {variable} {rows[row]} {factor}" for row, factor in entries[low:high])
    yield from ("    MARKER 'MARKER' 'INTEND'", "RHS")
    yield from (f"    demand {row} {d}" for row, d in zip(rows, model.demand.tolist(), strict=True))
    yield "BOUNDS"
    for variable, value in zip(variables, model.value.tolist(), strict=True):
        yield f" UP bound {variable} 1" if value == FREE else f" FX bound {variable} {value}"
    yield "ENDATA"


def _lp(program: _NamedModel) -> Iterator[str]:
    model, variables, costs, rows = program
    yield "Minimize"
    yield from _filled(["cost:", *_sum(zip(costs, variables, strict=True))])
    yield "Subject To"
    terms = list(zip(model.coefficient.tolist(), model.column.tolist(), strict=True))
    spans = pairwise(model.start.tolist())
    for row, demand, (low, high) in zip(rows, model.demand.tolist(), spans, strict=True):
        own = ((str(factor), variables[site]) for factor, site in terms[low:high])
        yield from _filled([f"{row}:", *_sum(own), f">= {demand}"])
    if not rows:  # which some readers do not allow
        yield f" nothing_asked: {variables[0]} >= 0"
    yield "Bounds"
    for variable, value in zip(variables, model.value.tolist(), strict=True):
        yield f" 0 <= {variable} <= 1" if value == FREE else f" {variable} = {value}"
    yield "General"
    yield from _filled(variables)
    yield "End"


def _sum(terms: Iterable[tuple[str, str]]) -> Iterator[str]:
    for place, (factor, variable) in enumerate(terms):
        term = variable if factor == "1" else f"{factor} {variable}"
        yield f"+ {term}" if place else term


def _filled(pieces: Iterable[str]) -> Iterator[str]:
    """Indented lines that are broken only between pieces."""
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _WIDTH:
            yield line
            line = "  "
        line += f" {piece}"
    yield line
