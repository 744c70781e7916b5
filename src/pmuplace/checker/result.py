"""`check`, and what it finds."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from itertools import chain, compress
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted, listed
from pmuplace.checker.coverage import Coverage
from pmuplace.checker.faults import Fault, Faults, Names
from pmuplace.covering.family import Family
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.network.connected import lowest_connected
from pmuplace.output.phases import phase_doubt
from pmuplace.study.keywords import make_study, warned_study
from pmuplace.study.naming import each_site, mentions
from pmuplace.study.selectors import items_of
from pmuplace.study.study import Buses, Study, StudyKeywords

if TYPE_CHECKING:
    from pmuplace.checker.distance import Distance
    from pmuplace.checker.numerical import Rank
    from pmuplace.placements import Placements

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

    `observable`, `passes`, `critical_pmus` and `needed_for` speak of every state. The other parts
    speak of `network`, and `states` has the same for each other state. Each part is worked out when
    it is first asked for.
    """

    def __init__(self, network: Network, study: Study, placement: Buses) -> None:
        self.network, self.study = network, study
        placement = items_of(placement)
        twice = [site for site, times in Counter(placement).items() if times > 1]
        if twice and (study.pmu_loss or study.redundant):  # where a second PMU would matter
            warning = f"The placement repeats {listed(twice, 6)}: a site counts once."
            warnings.warn(warning, stacklevel=3)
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
        here = not self.unobserved and next(self._faults.of_events(), None) is None
        return here and all(state.observable for state in self.states.values())

    @property
    def passes(self) -> bool:
        """Whether the placement is observable, redundant where asked, and at allowed sites."""
        twice = not any(checked.not_redundant for checked in (self, *self.states.values()))
        return not (self.forbidden or self.off_limits) and twice and self.observable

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
        """For each bus, the number of sites that observe it directly: the least of its phases'."""
        counts = np.fromiter(map(len, self._coverage.observers), np.int64)
        boi = self._scenario.graph.least(counts).tolist()
        return dict(zip(self.network.buses, boi, strict=True))

    @property
    def sori(self) -> int:
        """The sum of the BOIs of the buses asked for; with `phases`, of their phase voltages."""
        return sum(map(len, compress(self._coverage.observers, self._coverage.asked)))

    @cached_property
    def observers(self) -> dict[str, Names]:
        """For each bus that is observed directly, on any phase, the sites that do so."""
        seen_by = self._coverage.observers
        at = zip(self.network.buses, self._scenario.graph.at.lists(), strict=False)
        pairs = ((bus, {site for node in nodes for site in seen_by[node]}) for bus, nodes in at)
        return {bus: self._site_names(sorted(sites)) for bus, sites in pairs if sites}

    @cached_property
    def through(self) -> dict[str, str]:
        """For each bus that is observed indirectly, the zero-injection bus whose equation gives it.

        The star point of a transformer between buses 1, 2 and 3 is called `star(1, 2, 3)`, and a
        flow meter between buses 2 and 3 `flow(2, 3)`.
        """
        graph, through = self._scenario.graph, dict[str, str]()
        for node in sorted(self._coverage.through):
            if node < graph.bus_nodes:
                through.setdefault(self.network.buses[graph.bus[node]], self._equation(node))
        return through

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """`unobserved`, `not_redundant` and `failures` in one form, which names the phases."""
        return (*self._faults.intact(), *self._faults.of_events())

    @cached_property
    def unobserved(self) -> Names:
        """The buses asked for that are not observed in the intact network."""
        return self._short_of("observe")

    @cached_property
    def not_redundant(self) -> Names:
        """The buses of `redundant` whose BOI is under 2."""
        return self._short_of("redundant")

    @cached_property
    def forbidden(self) -> Names:
        """The sites of the placement that `forbid` names."""
        return tuple(filter(set(self._judged.forbid).__contains__, self.placement))

    @cached_property
    def off_limits(self) -> Names:
        """The new sites of the placement that have no bus among the `candidates`."""
        return self._sites.named(self._chosen[self._judged.is_off_limits[self._chosen]])

    @cached_property
    def failures(self) -> tuple[Failure, ...]:
        """The study's events that lose a bus. A loss that holds a smaller one is left out."""
        return tuple(
            Failure(f.pmus, f.circuit, f.buses) for f in self.faults if f.pmus or f.circuit
        )

    def needed_for(self, site: str) -> tuple[Fault, ...]:
        """What would fail, in any state, if one site of `placement` were taken away."""
        if (place := self._places.get(str(site))) is None:
            raise InputError(f"{site!r} is not in the placement.")
        return tuple(self._without(place))

    @cached_property
    def critical_pmus(self) -> Names:
        """The sites that are `needed_for` something, if only after an event or in one state."""
        return tuple(name for name, site in self._places.items() if any(self._without(site)))

    @cached_property
    def critical_circuits(self) -> tuple[Names, ...]:
        """The terminals of each circuit whose outage loses a bus, whether or not it is studied."""
        terminals = dict.fromkeys(circuit.terminals for circuit, _ in self._coverage.outages())
        return tuple(map(self._names, terminals))

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """A warning if the study is without `phases`, and some may be unobserved."""
        only_this = Family(self._sites.mask(self.placement), ())
        doubt = phase_doubt(self._judged, only_this)
        return (doubt,) if doubt else ()

    @cached_property
    def islands(self) -> tuple[Names, ...]:
        """The observable islands: the connected groups of observed buses, the largest first."""
        network, ends = self.network, self.network.branches.ends
        observed = np.ones(network.nodes, bool)
        hidden = self._scenario.graph.bus[list(self._coverage.hidden)]
        observed[hidden[hidden < len(network.buses)]] = False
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

    @cached_property
    def _faults(self) -> Faults:
        return Faults(self._coverage)

    @cached_property
    def _places(self) -> dict[str, int]:
        return dict(zip(self.placement, self._chosen.tolist(), strict=True))

    def _without(self, site: int) -> Iterable[Fault]:
        everywhere = (self, *self.states.values())
        return chain.from_iterable(checked._faults.without(site) for checked in everywhere)

    def _short_of(self, rule: str) -> Names:
        return next((fault.buses for fault in self._faults.intact() if fault.rule == rule), ())

    def _equation(self, node: int) -> str:
        """The name of the equation that gives a node."""
        bus, z = self._scenario.graph.bus, self._coverage.through[node][0]
        if 0 <= z < self._scenario.graph.bus_nodes:
            return self.network.buses[int(bus[z])]
        ends = self._scenario.graph.names([n for n in self._coverage.system.terms(z) if n != z])
        return f"{'flow' if z < 0 else 'star'}({', '.join(ends)})"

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
