"""The case for one placement: why each site is bought, what each rule costs, and the order."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.errors import InputError
from pmuplace.results.result import Placement, Result
from pmuplace.study.study import Study

_LONGEST = 500  # letters: paper has no way to ask for more, so a sentence up to this is not cut


class _OfPlacement(Protocol):
    @property
    def placement(self) -> Placement: ...
    @property
    def exact(self) -> bool: ...


class Explained(_OfPlacement, Protocol):
    """What `explain` returns."""

    @property
    def study(self) -> Study: ...
    @property
    def sites(self) -> Sequence[Any]: ...
    @property
    def rules(self) -> Sequence[Any]: ...
    def reason(self, entry: Any, /, *, whole: bool = False) -> str: ...
    def alternative(self, entry: Any, /, *, whole: bool = False) -> str: ...
    def price(self, entry: Any, /) -> str: ...
    def effect(self, entry: Any, /) -> str: ...


class Staged(_OfPlacement, Protocol):
    """What `rollout` returns."""

    @property
    def _study(self) -> Study: ...
    @property
    def stages(self) -> Sequence[Any]: ...
    @property
    def asked(self) -> int: ...
    @property
    def notes(self) -> Sequence[str]: ...


class Reason(NamedTuple):
    """Why a site is bought, in the explanation's words."""

    need: str
    alternative: str  # the best plan that does otherwise
    price: str  # of that plan, in a word or two


class Purchase(NamedTuple):
    """One stage of the rollout."""

    sites: int
    cost: Decimal
    observed: int  # of the buses asked for, by all sites so far
    weight: Decimal | None  # of those, if there are weights


class Proposal(NamedTuple):
    """A placement, with its explanation or its rollout or both."""

    bought: Bools  # per site
    reasons: dict[int, Reason]  # by site, the dearest first; not all need be bought
    effects: list[str]  # a sentence for each rule
    purchases: list[Purchase]
    stage: Ints  # per site: the stage that buys it, from 1; 0 if none does
    asked: int  # the buses that the rollout counts
    rollout_notes: list[str]
    caveats: list[str]  # what is not proved


def make_proposal(
    best: Result, explanation: Explained | None, rollout: Staged | None
) -> Proposal | None:
    """Check that both are of one placement of `best`, and take what a report shows of them."""
    placements = []
    if explanation is not None:
        if not hasattr(explanation, "rules"):
            raise InputError(f"explanation takes what explain returns, not {explanation!r}.")
        _require_same(best, "explanation", explanation.study, explanation.placement)
        placements.append(explanation.placement)
    if rollout is not None:
        if not hasattr(rollout, "stages"):
            raise InputError(f"rollout takes what the function rollout returns, not {rollout!r}.")
        _require_same(best, "rollout", rollout._study, rollout.placement)
        placements.append(rollout.placement)
    if not placements:
        return None
    if set(placements[0]) != set(placements[-1]):
        raise InputError(
            "the explanation is of another placement than the one on which the rollout ends. "
            "Explain that one: explain(best.where(rollout.placement))."
        )
    sites = best.study.catalogue
    made = Proposal(sites.mask(placements[0]), {}, [], [], np.zeros(len(sites), int), 0, [], [])
    if explanation is not None:
        for entry in sorted(explanation.sites, key=dearest_first):
            told = _told(explanation.reason, entry), _told(explanation.alternative, entry)
            made.reasons[sites.position[entry.site]] = Reason(*told, explanation.price(entry))
        made.effects.extend(map(explanation.effect, explanation.rules))
    if rollout is not None:
        for number, stage in enumerate(rollout.stages, 1):
            made.stage[[sites.position[name] for name in stage.buses]] = number
            made.purchases.append(
                Purchase(len(stage.buses), stage.cost, stage.observed, stage.weight)
            )
        made = made._replace(asked=rollout.asked, rollout_notes=list(rollout.notes))
    return made._replace(caveats=caveats(explanation, rollout))


def caveats(explanation: Explained | None, rollout: Staged | None) -> list[str]:
    """What a search that was stopped early has left unproved in them."""
    words = {
        "The explanation was stopped early, so not all its figures are proved.": explanation,
        "The order of purchase is the best found, and not proved best.": rollout,
    }
    return [text for text, part in words.items() if part is not None and not part.exact]


def _told(words: Callable[..., str], entry: Any) -> str:
    whole = words(entry, whole=True)
    return whole if len(whole) <= _LONGEST else words(entry)


def dearest_first(entry: Any) -> tuple[bool, Decimal, int]:
    """Sorts the sites of an explanation: the unavoidable lead, and those with no figure end."""
    if entry.extra_cost is None:
        return not entry.exact, Decimal("-Infinity"), 0
    return False, -entry.extra_cost, -(entry.missing_sori or 0)


def _require_same(best: Result, what: str, study: Study, placement: Placement) -> None:
    network = study.main.network
    if (
        study != best.study
        or network.buses != best.network.buses
        or not np.array_equal(network.branches.ends, best.network.branches.ends)
    ):
        raise InputError(f"the {what} is of another study than this result.")
    if placement not in best:
        raise InputError(f"the {what} is of a placement that this result does not hold.")
