"""The plain result of a study: all its optimal placements, held compactly."""

import operator
import random
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Self, overload

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import brief, counted
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network
from pmuplace.study.keywords import whole_number
from pmuplace.study.naming import all_sites, each_site
from pmuplace.study.sites import Sites
from pmuplace.study.study import Buses, Study

Placement = tuple[str, ...]  # its sites, in natural order


class Subnetwork:
    """Uncertain sites that are chosen together, whatever is chosen elsewhere.

    Index it, or iterate over it, for its options: the sets of its sites that are bought.
    """

    def __init__(self, sites: Sites, choice: Diagram, complete: bool) -> None:
        self._sites, self._choice = sites, choice
        self.complete = complete
        """False if the search stopped early, and there may be more sites and options."""

    @property
    def buses(self) -> tuple[str, ...]:
        """Its uncertain sites: the paper's candidates."""
        return self._sites.named(list(self._choice.columns))

    @property
    def count(self) -> int:
        """The number of its options."""
        return self._choice.count

    @property
    def pmus(self) -> int:
        """The sites in an option; the fewest, where costs make options differ."""
        return -self._choice.greatest(lambda _: -1)

    def __getitem__(self, index: int) -> Placement:
        return self._sites.named(self._choice.at(_position(index, self.count)))

    def __iter__(self) -> Iterator[Placement]:
        return map(self.__getitem__, range(self.count))

    def __repr__(self) -> str:
        return (
            f"<Subnetwork of {self._sites.listing(self.buses, 8)}: {counted(self.count, 'option')}>"
        )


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
        self.network, self.study = network, study
        self.family = family  # the placements as columns, for the package's own use
        self.included, self.excluded = included, excluded  # the conditions given to `where`
        self._sites = study.catalogue

    @property
    def sites(self) -> tuple[str, ...]:
        """The names of all the study's sites: by default, its buses."""
        return self._sites.names

    @property
    def status(self) -> Status:
        return self.family.status

    @property
    def count(self) -> int | None:
        """The number of optimal placements; None unless `status` is complete."""
        return self.family.count if self.status == Status.COMPLETE else None

    @property
    def count_at_least(self) -> int:
        """A number of optimal placements that there surely are."""
        return self.family.count

    @property
    def pmus(self) -> int:
        """The number of sites, installed ones too; the fewest, where costs make it vary."""
        return self.pmu_range[0]

    @cached_property
    def pmu_range(self) -> tuple[int, int]:
        """The fewest and the most sites in a placement."""
        if self.study.priced:
            return self.family.span(np.ones(len(self._sites), np.int64))
        return (int(self._first.sum()),) * 2

    @property
    def sori(self) -> int:
        """The sum of the BOIs of the buses asked for; the greatest, where it breaks no ties."""
        return self.sori_range[1]

    @cached_property
    def sori_range(self) -> tuple[int, int]:
        """The least and the greatest SORI of a placement."""
        if self.study.tie_break == "none":
            return self.family.span(self.study.site_sori)
        return (int(self.study.site_sori[self._first].sum()),) * 2

    @cached_property
    def cost(self) -> Decimal:
        """What the new sites cost; without `costs` and `prices`, their number."""
        return self.study.site_costs.total(self._first)

    @property
    def bound(self) -> Decimal:
        """A cost that no placement is under: `cost` itself, unless `status` is feasible."""
        bound = self.family.bound
        return self.cost if bound is None else self.study.site_costs.worth(bound)

    @property
    def gap(self) -> float:
        """How far `cost` may be above the optimum, as a fraction of `cost`."""
        return float(1 - self.bound / self.cost) if self.cost else 0.0

    @cached_property
    def primary(self) -> tuple[str, ...]:
        """The sites that are in every optimal placement."""
        return self._sites.named(self.family.always & ~self.family.is_unfinished)

    @cached_property
    def uncertain(self) -> tuple[str, ...]:
        """The sites that are in some optimal placements, but not all."""
        return self._sites.named(self.family.varied)

    @cached_property
    def trivial(self) -> tuple[str, ...]:
        """The sites that are in no optimal placement."""
        return self._sites.named(
            ~(self.family.always | self.family.varied | self.family.is_unfinished)
        )

    @cached_property
    def undecided(self) -> tuple[str, ...]:
        """The sites whose class is not proved; none if `status` is complete."""
        return self._sites.named(self.family.is_unfinished & ~self.family.varied)

    @cached_property
    def subnetworks(self) -> tuple[Subnetwork, ...]:
        """The independent groups of uncertain sites. The count is the product of theirs."""
        return tuple(
            Subnetwork(self._sites, choice, not self.family.is_unfinished[choice.columns[0]])
            for choice in self.family.choices
        )

    @overload
    def __getitem__(self, index: int) -> Placement: ...
    @overload
    def __getitem__(self, index: slice) -> list[Placement]: ...
    def __getitem__(self, index: int | slice) -> Placement | list[Placement]:
        if isinstance(index, slice):
            return [self[position] for position in range(self.family.count)[index]]
        return self._sites.named(self.family.at(_position(index, self.family.count)))

    def __iter__(self) -> Iterator[Placement]:
        """The placements in index order. From one to the next only a few choices change."""
        if self.family.empty:
            return
        choices, cover = self.family.choices, self._first.copy()
        options = [0] * len(choices)
        while True:
            yield self._sites.named(cover)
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
        cover = np.zeros(len(self._sites), bool)
        try:
            cover[each_site(self._sites, placement, [])] = True
        except InputError:
            return False
        return self.family.holds(cover)

    def __bool__(self) -> bool:
        return not self.family.empty

    def sample(self, size: int = 1, *, seed: int | None = None) -> list[Placement]:
        """`size` placements drawn uniformly and independently, so one may come twice."""
        return list(self._sampled(size, seed))

    def share(self, bus: Bus) -> float:
        """The fraction of the optimal placements with the site `bus`; NaN if it is not proved."""
        found = each_site(self._sites, [bus])
        if len(found) != 1:
            raise InputError(f"share takes one site, but {bus!r} stands for {len(found)}.")
        return self.family.share(int(found[0]))

    def where(self, include: Buses = (), exclude: Buses = ()) -> Self:
        """Those of the placements with each site of `include` and none of `exclude`.

        A bus in `exclude` stands for every site there. There may be no such placement. For the
        best placements under such conditions, solve with `installed` or `forbid` instead.
        """
        wanted = dict.fromkeys(each_site(self._sites, include).tolist(), True)
        unwanted = dict.fromkeys(all_sites(self._sites, exclude).tolist(), False)
        unproved = [j for j in wanted | unwanted if self.family.is_unfinished[j]]
        if unproved and self.status == Status.FEASIBLE:
            raise InputError(
                f"no optimum is proved around {self._sites.listing(self._sites.named(unproved))}, "
                "so the optimal placements cannot be filtered there. Solve with more time."
            )
        clash = wanted.keys() & unwanted.keys()
        family = self.family.emptied() if clash else self.family.given(wanted | unwanted)
        included, excluded = (
            self._sites.named(sorted({*map(self._sites.position.__getitem__, earlier), *now}))
            for earlier, now in ((self.included, wanted), (self.excluded, unwanted))
        )
        return type(self)(self.network, self.study, family, included, excluded)

    def __repr__(self) -> str:
        count = brief(self.count_at_least)
        if self.count is None:
            count = f"at least {count}"
        return (
            f"<Placements of {self.network.name}: {self.status}, "
            f"{counted(self.pmus, self._sites.unit)}, SORI {self.sori:,}, count {count}>"
        )

    def _sampled(self, size: int, seed: int | None) -> Iterator[Placement]:
        if whole_number("the sample size", size) and self.family.empty:
            raise InputError("there is no placement to sample from.")
        draw = random.Random(None if seed is None else operator.index(seed)).randrange
        for _ in range(size):
            options = [draw(choice.count) for choice in self.family.choices]
            yield self._sites.named(self.family.cover(options))

    @cached_property
    def _first(self) -> Bools:
        return self.family.at(0)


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
