"""`check`, and what it finds."""

import decimal
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from pmuplace.base.wording import counted
from pmuplace.checker.coverage import Coverage
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network, read
from pmuplace.network.connected import lowest_connected
from pmuplace.study.keywords import Study, StudyKeywords, make_study

if TYPE_CHECKING:
    from pmuplace.checker.distance import Distance
    from pmuplace.checker.numerical import Rank
    from pmuplace.placements import Placements

Names = tuple[str, ...]


class Failure(NamedTuple):
    """An event, and the buses that are observed before it and not after."""

    pmus: Names  # the PMUs lost; none for an outage
    circuit: Names  # the two or three terminals of the circuit that is out; none for a loss
    unobserved: Names


def check(
    network: Network, placement: Iterable[Bus] | Bus, **study: Unpack[StudyKeywords]
) -> "Check":
    """Judge the PMUs at the buses `placement`, and the installed ones, by the rules of a study.

    `network` is a `Network`, or anything that `read` takes. The study keywords are those of
    `solve`. Raises `InputError` for an unknown bus or a bad keyword.
    """
    network = read(network)
    return Check(network, make_study(network, study), placement)


class Check:
    """What a placement observes, and what breaks it. It is true if the placement `passes`.

    Each part is worked out when it is first asked for.
    """

    def __init__(self, network: Network, study: Study, placement: Iterable[Bus] | Bus) -> None:
        self.network, self.study = network, study
        nodes = np.union1d(network.indices(placement), network.indices(study.installed))
        self.placement: Names = network.names(nodes)
        """The buses with a PMU, installed ones too."""
        self._coverage = Coverage(network, study, nodes.tolist())

    @cached_property
    def observable(self) -> bool:
        """Whether every bus is observed, in the intact network and after each studied event."""
        return not self.unobserved and next(self._failures(), None) is None

    @property
    def passes(self) -> bool:
        """Whether the placement is observable and has no PMU at a forbidden bus."""
        return not self.forbidden and self.observable

    @property
    def pmus(self) -> int:
        """The number of PMUs, installed ones too."""
        return len(self.placement)

    @cached_property
    def cost(self) -> Decimal:
        """What the new PMUs cost; without `costs`, their number."""
        new = set(self.placement).difference(self.study.installed)
        with decimal.localcontext(prec=decimal.MAX_PREC):
            total = sum((self.study.costs.get(bus, Decimal(1)) for bus in new), Decimal(0))
            return Decimal(format(total.normalize(), "f"))

    @cached_property
    def boi(self) -> dict[str, int]:
        """For each bus, the number of PMUs that observe it directly."""
        return dict(zip(self.network.buses, map(len, self._coverage.observers), strict=False))

    @property
    def sori(self) -> int:
        """The sum of all BOIs."""
        return sum(self.boi.values())

    @cached_property
    def observers(self) -> dict[str, Names]:
        """For each bus that is observed directly, the PMUs that do so."""
        pairs = zip(self.network.buses, self._coverage.observers, strict=False)
        return {bus: self._names(pmus) for bus, pmus in pairs if pmus}

    @cached_property
    def through(self) -> dict[str, str]:
        """For each bus that is observed indirectly, the zero-injection bus whose equation gives it.

        The star point of a transformer between buses 1, 2 and 3 is called `star(1, 2, 3)`.
        """
        buses, around = self.network.buses, self._coverage.around

        def name(z: int) -> str:
            return buses[z] if z < len(buses) else f"star({', '.join(self._names(around[z][1:]))})"

        pairs = sorted(self._coverage.through.items())
        return {buses[node]: name(z) for node, z in pairs if node < len(buses)}

    @cached_property
    def unobserved(self) -> Names:
        """The buses that are not observed in the intact network."""
        return self._names(self._coverage.unobserved)

    @cached_property
    def forbidden(self) -> Names:
        """The forbidden buses that have a PMU."""
        forbid = set(self.study.forbid)
        return tuple(bus for bus in self.placement if bus in forbid)

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        """The study's events that lose a bus. A loss that holds a smaller one is left out."""
        return tuple(self._failures())

    @cached_property
    def critical_pmus(self) -> Names:
        """The PMUs whose loss alone loses a bus, whether or not the study asks about losses."""
        return self._names([pmu for (pmu,), _ in self._coverage.losses(1)])

    @cached_property
    def critical_circuits(self) -> tuple[Names, ...]:
        """The terminals of each circuit whose outage loses a bus, whether or not it is studied."""
        return tuple(self._names(terminals) for terminals, _ in self._coverage.outages())

    @cached_property
    def islands(self) -> tuple[Names, ...]:
        """The observable islands: the connected groups of observed buses, the largest first."""
        network, ends = self.network, self.network.branches.ends
        observed = np.ones(network.nodes, bool)
        observed[self._coverage.unobserved] = False
        lowest = lowest_connected(network.nodes, ends[observed[ends].all(axis=1)]).tolist()
        groups = defaultdict(list)
        for node in np.flatnonzero(observed[: len(network.buses)]).tolist():
            groups[lowest[node]].append(node)
        return tuple(map(self._names, sorted(groups.values(), key=len, reverse=True)))

    def numerical(self) -> "Rank":
        """The rank of the intact network's measurement matrix, from its real impedances."""
        from pmuplace.checker.numerical import numerical_rank

        return numerical_rank(self.network, self.study, self.placement)

    def distance(self, best: "Placements | None" = None) -> "Distance":
        """How far the placement is from optimal. The study is solved, unless `best` is given."""
        from pmuplace.checker.distance import distance
        from pmuplace.solver import solve

        if best is None:
            best = solve(self.network, **self.study.keywords())
        elif best.study != self.study or best.network.buses != self.network.buses:
            raise InputError("these placements are of another network or study than the check.")
        return distance(best, self.placement, self.cost, self.sori, self.passes)

    def __bool__(self) -> bool:
        return self.passes

    def __repr__(self) -> str:
        return (
            f"<Check of {counted(self.pmus, 'PMU')} on {self.network.name}: "
            f"{'passes' if self.passes else 'fails'}, SORI {self.sori:,}>"
        )

    def _failures(self) -> Iterator[Failure]:
        for pmus, lost in self._coverage.losses(self.study.pmu_loss):
            yield Failure(self._names(pmus), (), self._names(lost))
        if self.study.line_outage:
            for terminals, lost in self._coverage.outages():
                yield Failure((), self._names(terminals), self._names(lost))

    def _names(self, nodes: Iterable[int]) -> Names:
        return tuple(map(self.network.buses.__getitem__, nodes))
