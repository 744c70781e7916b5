"""The options that state a rollout, for `rollout` and `report`."""

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pmuplace.cli.options import Opened
from pmuplace.errors import InputError
from pmuplace.staging.targets import Targets
from pmuplace.study.files import values_from
from pmuplace.study.study import Study

# No amount starts with 0 and a digit, so 250,000 is refused and not read as two.
_COUNT, AMOUNT = "[0-9]{1,15}", r"(?!0[0-9])([0-9]+\.?[0-9]*|\.[0-9]+)([eE]\+?[0-9]{1,2})?"


@dataclass(frozen=True)
class StageOptions:
    stages: Annotated[
        str | None, Option(metavar="N,N,...", help="How many PMUs or substations each stage buys.")
    ] = None
    spend: Annotated[
        str | None,
        Option(metavar="SUM,SUM,...", help="Or the money for each stage, with --costs or --price."),
    ] = None
    weights: Annotated[
        Path | None, Option(metavar="FILE", help="A table of bus and importance. Others weigh 1.")
    ] = None

    def amounts(self) -> tuple[Any, Any]:
        """The numbers of `--stages` and of `--spend`; None for a flag that was not given."""
        return (
            numbers(self.stages, _COUNT, "--stages takes numbers of PMUs, as in --stages 3,3,5"),
            numbers(self.spend, AMOUNT, "--spend takes amounts, as in --spend 250000,400000"),
        )

    def targets(self, opened: Opened, study: Study) -> Targets:
        """The buses that count, with their weights."""
        with opened.options.decoding():
            weights = self.weights and values_from(opened.network, self.weights, "weight")
        return Targets(study, weights)


def numbers(text: str | None, form: str, usage: str, most: int | None = None) -> Any:
    """The numbers of this `form` in a flag's text."""
    if text is None:
        return None
    words = re.split(r"\s*[,;]\s*|\s+", text.strip(" ,;"))
    if words[:most] != words or not all(re.fullmatch(form, word) for word in words):
        raise InputError(f"{usage}, with no mark between thousands; not {text!r}.")
    return [int(word) if re.fullmatch(_COUNT, word) else Decimal(word) for word in words]
