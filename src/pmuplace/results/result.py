"""The plain result of a study: all its optimal placements, held compactly."""

import decimal
import operator
import random
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Self, overload

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import brief, counted, named_buses
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network
from pmuplace.observability.rows import whole_costs
from pmuplace.study.keywords import Study, whole_number

Placement = tuple[str, ...]  # the buses with a PMU, in natural order
Buses = Iterable[Bus] | Bus


class Subnetwork:
    """Uncertain buses that are chosen together, whatever is chosen elsewhere.

    Index it, or iterate over it, for its options: the sets of its buses that take a PMU.
    """

    def __init__(self, network: Network, choice: Diagram, complete: bool) -> None:
        self._network, self._choice = network, choice
        self.complete = complete
        """False if the search stopped early, and there may be more buses and options."""

    @property
    def buses(self) -> tuple[str, ...]:
        """Its uncertain buses: the paper's candidates."""
        return self._network.names(list(self._choice.columns))

    @property
    def count(self) -> int:
        """The number of its options."""
        return self._choice.count

    @property
    def pmus(self) -> int:
        """The PMUs in an option; the fewest, where costs make options differ."""
        return -self._choice.greatest(lambda _: -1)

    def __getitem__(self, index: int) -> Placement:
        return self._network.names(self._choice.at(_position(index, self.count)))

    def __iter__(self) -> Iterator[Placement]:
        return map(self.__getitem__, range(self.count))

    def __repr__(self) -> str:
        return f"<Subnetwork of {named_buses(self.buses, 8)}: {counted(self.count, 'option')}>"


class Result:
    """A study's family of optimal covers, told in the network's names."""

    def __init__(
        self,
        network: Network,
        study: Study,
        family: Family,
        included: tuple[str, ...] = (),
        excluded: tuple[str, ...] = (),
    ) -> None:
        self.network, self.study, self._family = network, study, family
        self.included, self.excluded = included, excluded  # the conditions given to `where`

    @property
    def status(self) -> Status:
        return self._family.status

    @property
    def count(self) -> int | None:
        """The number of optimal placements; None unless `status` is complete."""
        return self._family.count if self.status == Status.COMPLETE else None

    @property
    def count_at_least(self) -> int:
        """A number of optimal placements that there surely are."""
        return self._family.count

    @property
    def pmus(self) -> int:
        """The number of PMUs, installed ones too; the fewest, where costs make it vary."""
        return self.pmu_range[0]

    @cached_property
    def pmu_range(self) -> tuple[int, int]:
        """The fewest and the most PMUs in a placement."""
        if self.study.costs:
            return self._family.span(np.ones(len(self.network.buses), np.int64))
        return (int(self._first.sum()),) * 2

    @property
    def sori(self) -> int:
        """The sum, over all buses, of the PMUs that observe each directly."""
        return int((self.network.degree + 1)[self._first].sum())

    @cached_property
    def cost(self) -> Decimal:
        """What the new PMUs cost; without `costs`, their number."""
        return self._priced(int(whole_costs(self.network, self.study)[0][self._first].sum()))

    @property
    def bound(self) -> Decimal:
        """A cost that no placement is under: `cost` itself, unless `status` is feasible."""
        return self.cost if self._family.bound is None else self._priced(self._family.bound)

    @property
    def gap(self) -> float:
        """How far `cost` may be above the optimum, as a fraction of `cost`."""
        return float(1 - self.bound / self.cost) if self.cost else 0.0

    @cached_property
    def primary(self) -> tuple[str, ...]:
        """The buses with a PMU in every optimal placement."""
        return self.network.names(self._family.always & ~self._unfinished)

    @cached_property
    def uncertain(self) -> tuple[str, ...]:
        """The buses with a PMU in some optimal placements, but not all."""
        return self.network.names(self._family.varied)

    @cached_property
    def trivial(self) -> tuple[str, ...]:
        """The buses with a PMU in no optimal placement."""
        return self.network.names(~(self._family.always | self._family.varied | self._unfinished))

    @cached_property
    def undecided(self) -> tuple[str, ...]:
        """The buses whose class is not proved; none if `status` is complete."""
        return self.network.names(self._unfinished & ~self._family.varied)

    @cached_property
    def subnetworks(self) -> tuple[Subnetwork, ...]:
        """The independent groups of uncertain buses. The count is the product of theirs."""
        return tuple(
            Subnetwork(self.network, choice, not self._unfinished[choice.columns[0]])
            for choice in self._family.choices
        )

    @overload
    def __getitem__(self, index: int) -> Placement: ...
    @overload
    def __getitem__(self, index: slice) -> list[Placement]: ...
    def __getitem__(self, index: int | slice) -> Placement | list[Placement]:
        if isinstance(index, slice):
            return [self[position] for position in range(self._family.count)[index]]
        return self.network.names(self._family.at(_position(index, self._family.count)))

    def __iter__(self) -> Iterator[Placement]:
        """The placements in index order. From one to the next only a few choices change."""
        if self._family.empty:
            return
        choices, cover = self._family.choices, self._first.copy()
        options = [0] * len(choices)
        while True:
            yield self.network.names(cover)
            for place in reversed(range(len(choices))):
                choice = choices[place]
                cover[choice.at(options[place])] = False
                options[place] = (options[place] + 1) % choice.count
                cover[choice.at(options[place])] = True
                if options[place]:
                    break
            else:
                return

    def __contains__(self, placement: object) -> bool:
        if not isinstance(placement, Iterable):
            return False
        cover = np.zeros(len(self.network.buses), bool)
        try:
            cover[self.network.indices(placement)] = True
        except InputError:
            return False
        return self._family.holds(cover)

    def __bool__(self) -> bool:
        return not self._family.empty

    def sample(self, size: int = 1, *, seed: int | None = None) -> list[Placement]:
        """`size` placements drawn uniformly and independently, so one may come twice."""
        return list(self._sampled(size, seed))

    def share(self, bus: Bus) -> float:
        """The fraction of the optimal placements with a PMU at `bus`; NaN if it is not proved."""
        column = self.network.index(bus)
        if self._unfinished[column]:
            return float("nan")
        if not self._family.varied[column]:
            return float(self._family.always[column])
        choice = self._family.choices[self._family.choice_of[column]]
        return choice.holding[column] / choice.count

    def where(self, include: Buses = (), exclude: Buses = ()) -> Self:
        """Those of the placements with a PMU at each bus of `include` and none of `exclude`.

        There may be none. For the best placements under such conditions, solve with `installed`
        or `forbid` instead.
        """
        wanted = dict.fromkeys(self.network.indices(include).tolist(), True)
        unwanted = dict.fromkeys(self.network.indices(exclude).tolist(), False)
        unproved = [j for j in wanted | unwanted if self._unfinished[j]]
        if unproved and self.status == Status.FEASIBLE:
            raise InputError(
                f"no optimum is proved around {named_buses(self.network.names(unproved))}, so "
                "the optimal placements cannot be filtered there. Solve with more time."
            )
        clash = wanted.keys() & unwanted.keys()
        family = self._family.emptied() if clash else self._family.given(wanted | unwanted)
        included, excluded = (
            self.network.names(sorted({*map(self.network.index, earlier), *now}))
            for earlier, now in ((self.included, wanted), (self.excluded, unwanted))
        )
        return type(self)(self.network, self.study, family, included, excluded)

    def __repr__(self) -> str:
        count = brief(self.count_at_least)
        if self.count is None:
            count = f"at least {count}"
        return (
            f"<Placements of {self.network.name}: {self.status}, {counted(self.pmus, 'PMU')}, "
            f"SORI {self.sori:,}, count {count}>"
        )

    def _sampled(self, size: int, seed: int | None) -> Iterator[Placement]:
        if whole_number("the sample size", size) and self._family.empty:
            raise InputError("there is no placement to sample from.")
        draw = random.Random(None if seed is None else operator.index(seed)).randrange
        for _ in range(size):
            options = [draw(choice.count) for choice in self._family.choices]
            yield self.network.names(self._family.cover(options))

    @cached_property
    def _first(self) -> Bools:
        return self._family.at(0)

    @cached_property
    def _unfinished(self) -> Bools:
        unfinished = np.zeros(len(self.network.buses), bool)
        unfinished[self._family.unfinished] = True
        return unfinished

    def _priced(self, units: int) -> Decimal:
        with decimal.localcontext(prec=2000):
            total = (units * whole_costs(self.network, self.study)[1]).normalize()
            return Decimal(format(total, "f"))


def require_placements(best: object, purpose: str) -> None:
    """Raise `InputError` unless `best` is a result that holds a placement."""
    if not isinstance(best, Result):
        raise InputError(
            f"{purpose} takes the result of solve or load, not a {type(best).__name__}."
        )
    if not best:
        raise InputError(f"{purpose} needs a placement, but none fits the conditions given.")


def _position(index: int, count: int) -> int:
    index = operator.index(index)
    if not -count <= index < count:
        raise IndexError(f"there {'is' if count == 1 else 'are'} only {brief(count)}")
    return index % count
