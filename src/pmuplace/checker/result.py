"""`check`, and what it finds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted
from pmuplace.checker.coverage import Coverage
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.network.connected import lowest_connected
from pmuplace.study.keywords import make_study, warned_study
from pmuplace.study.naming import each_site, mentions
from pmuplace.study.selectors import items_of
from pmuplace.study.study import Buses, Study, StudyKeywords

if TYPE_CHECKING:
    from pmuplace.checker.distance import Distance
    from pmuplace.checker.numerical import Rank
    from pmuplace.placements import Placements

Names = tuple[str, ...]
_SAME_IN_EVERY_STATE = ("study", "placement", "_judged", "_sites", "_chosen")


class Failure(NamedTuple):
    """An event, and the buses that are observed before it and not after."""

    pmus: Names  # the sites lost; none for an outage
    circuit: Names  # the two or three terminals of the circuit that is out; none for a loss
    unobserved: Names


def check(network: Network, placement: Buses, **study: Unpack[StudyKeywords]) -> "Check":
    """Judge the sites of `placement`, and the installed ones, by the rules of a study.

    `network` is a `Network`, or anything that `read` takes. The study keywords are those of
    `solve`. Raises `InputError` for an unknown site or a bad keyword.
    """
    network = read(network)
    return Check(network, warned_study(network, study), placement)


class Check:
    """What a placement observes, and what breaks it. It is true if the placement `passes`.

    `observable` and `passes` speak of every state. The other parts speak of `network`, and `states`
    has the same for each other state. Each part is worked out when it is first asked for.
    """

    def __init__(self, network: Network, study: Study, placement: Buses) -> None:
        self.network, self.study = network, study
        placement = items_of(placement)
        self._judged = _with_wirings(study, placement)
        self._sites, self._scenario = self._judged.catalogue, self._judged.main
        self._chosen = np.union1d(
            each_site(self._sites, placement), np.flatnonzero(self._judged.is_installed)
        )
        self.placement: Names = self._sites.named(self._chosen)
        """The sites, installed ones too."""

    @cached_property
    def states(self) -> dict[str, "Check"]:
        """The same placement in each of the study's other states, by name."""
        states = {}
        for scenario in self._judged.scenarios[1:] if self._scenario.state is None else ():
            states[scenario.network.name] = other = object.__new__(Check)
            vars(other).update({key: vars(self)[key] for key in _SAME_IN_EVERY_STATE})
            other.network, other._scenario = scenario.network, scenario
        return states

    @cached_property
    def observable(self) -> bool:
        """Whether the buses asked for are observed, intact and after each event, in each state."""
        here = not self.unobserved and next(self._failures(), None) is None
        return here and all(state.observable for state in self.states.values())

    @property
    def passes(self) -> bool:
        """Whether the placement is observable, redundant where asked, and has no forbidden site."""
        twice = not any(checked.not_redundant for checked in (self, *self.states.values()))
        return not self.forbidden and twice and self.observable

    @cached_property
    def failing_states(self) -> Names:
        """The other states in which a bus asked for is unobserved, lost or not redundant."""
        states = self.states.items()
        return tuple(name for name, state in states if not state.observable or state.not_redundant)

    @property
    def pmus(self) -> int:
        """The number of sites, installed ones too."""
        return len(self.placement)

    @cached_property
    def cost(self) -> Decimal:
        """What the new sites cost; without `costs` and `prices`, their number."""
        return self._judged.site_costs.total(self._chosen)

    @cached_property
    def boi(self) -> dict[str, int]:
        """For each bus, the number of sites that observe it directly."""
        return dict(zip(self.network.buses, map(len, self._coverage.observers), strict=False))

    @property
    def sori(self) -> int:
        """The sum of the BOIs of the buses asked for."""
        return sum(compress(self.boi.values(), self._coverage.asked))

    @cached_property
    def observers(self) -> dict[str, Names]:
        """For each bus that is observed directly, the sites that do so."""
        pairs = zip(self.network.buses, self._coverage.observers, strict=False)
        return {bus: self._site_names(sites) for bus, sites in pairs if sites}

    @cached_property
    def through(self) -> dict[str, str]:
        """For each bus that is observed indirectly, the zero-injection bus whose equation gives it.

        The star point of a transformer between buses 1, 2 and 3 is called `star(1, 2, 3)`, and a
        flow meter between buses 2 and 3 `flow(2, 3)`.
        """
        buses, terms = self.network.buses, self._coverage.system.terms

        def name(z: int) -> str:
            if 0 <= z < len(buses):
                return buses[z]
            ends = ", ".join(self._names(sorted(set(terms(z)) - {z})))
            return f"{'flow' if z < 0 else 'star'}({ends})"

        pairs = sorted(self._coverage.through.items())
        return {buses[node]: name(equations[0]) for node, equations in pairs if node < len(buses)}

    @cached_property
    def unobserved(self) -> Names:
        """The buses asked for that are not observed in the intact network."""
        return self._names(self._coverage.unobserved)

    @cached_property
    def not_redundant(self) -> Names:
        """The buses of `redundant` whose BOI is under 2."""
        wanted = np.flatnonzero(self._scenario.redundant).tolist()
        return self._names(bus for bus in wanted if len(self._coverage.observers[bus]) < 2)

    @cached_property
    def forbidden(self) -> Names:
        """The forbidden sites that are in the placement."""
        return self._sites.named(self._chosen[self._judged.is_forbidden[self._chosen]])

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        """The study's events that lose a bus. A loss that holds a smaller one is left out."""
        return tuple(self._failures())

    @cached_property
    def critical_pmus(self) -> Names:
        """The sites whose loss alone loses a bus, whether or not the study asks about losses."""
        return self._site_names([pmu for (pmu,), _ in self._coverage.losses(1)])

    @cached_property
    def critical_circuits(self) -> tuple[Names, ...]:
        """The terminals of each circuit whose outage loses a bus, whether or not it is studied."""
        return tuple(self._names(terminals) for terminals, _ in self._coverage.outages())

    @cached_property
    def islands(self) -> tuple[Names, ...]:
        """The observable islands: the connected groups of observed buses, the largest first."""
        network, ends = self.network, self.network.branches.ends
        observed = np.ones(network.nodes, bool)
        observed[[node for node in self._coverage.hidden if node < len(network.buses)]] = False
        lowest = lowest_connected(network.nodes, ends[observed[ends].all(axis=1)]).tolist()
        groups = defaultdict(list)
        for node in np.flatnonzero(observed[: len(network.buses)]).tolist():
            groups[lowest[node]].append(node)
        return tuple(map(self._names, sorted(groups.values(), key=len, reverse=True)))

    def numerical(self) -> "Rank":
        """The rank of the intact network's measurement matrix, from its real impedances."""
        from pmuplace.checker.numerical import numerical_rank

        return numerical_rank(self._scenario, self._chosen)

    def distance(self, best: "Placements | None" = None) -> "Distance":
        """How far the placement is from optimal. The study is solved, unless `best` is given."""
        from pmuplace.checker.distance import distance
        from pmuplace.solver import solve_study

        if best is None:
            best = solve_study(self._sites.network, self.study, "auto", Budget())
        elif best.study != self.study or best.network.buses != self._sites.network.buses:
            raise InputError("these placements are of another network or study than the check.")
        return distance(best, self.placement, self.cost, self.sori, self.passes)

    def __bool__(self) -> bool:
        return self.passes

    def __repr__(self) -> str:
        return (
            f"<Check of {counted(self.pmus, self._sites.unit)} on {self.network.name}: "
            f"{'passes' if self.passes else 'fails'}, SORI {self.sori:,}>"
        )

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self._scenario, self._chosen)

    def _failures(self) -> Iterator[Failure]:
        for pmus, lost in self._coverage.losses(self.study.pmu_loss):
            yield Failure(self._site_names(pmus), (), self._names(lost))
        if self.study.line_outage:
            for terminals, lost in self._coverage.outages():
                yield Failure((), self._names(terminals), self._names(lost))

    def _names(self, nodes: Iterable[int]) -> Names:
        return tuple(map(self.network.buses.__getitem__, nodes))

    def _site_names(self, sites: Iterable[int]) -> Names:
        return tuple(map(self._sites.names.__getitem__, sites))


def _with_wirings(study: Study, placement: list[str]) -> Study:
    """The study, with a site for each part-wired PMU of a placement that its channels allow."""
    found = (m.wiring for m in mentions(study.catalogue, placement, []) if m.site is None)
    wirings = [
        wiring
        for wiring in found
        if wiring and wiring.towards is not None
        if study.channels is None or len(wiring.towards) <= study.channels
    ]
    return make_study(study.catalogue.network, study.keywords(), also=wirings) if wirings else study
