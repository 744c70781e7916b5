"""How a placement falls short in one network, and how it would without one of its sites."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from pmuplace.checker.coverage import Circuit, Coverage, Nodes
from pmuplace.readers.phases import phase_text
from pmuplace.study.sight import VOLTAGE

Names = tuple[str, ...]


class Fault(NamedTuple):
    """Some buses, and the rule by which they fall short.

    Under `observe` they are unobserved in the intact network, and under `redundant` not observed
    twice. Under `pmu_loss` and `line_outage` they are observed before an event, and not after.
    """

    rule: str
    state: str | None  # None for the main network
    pmus: Names  # the sites lost
    circuit: Names  # the two or three terminals of the circuit that is out
    buses: Names
    phases: dict[str, str]  # for each bus that falls short on only some phases, those, as `BC`


class Faults:
    """The faults of the sites of one `Coverage`, each worked out when it is asked for."""

    def __init__(self, coverage: Coverage) -> None:
        self._coverage, self._scenario = coverage, coverage.scenario

    def intact(self) -> Iterator[Fault]:
        """The buses that are unobserved, and those that are not observed twice."""
        observers = self._coverage.observers
        yield from self._fault("observe", self._coverage.unobserved)
        yield from self._fault("redundant", [n for n in self._redundant if len(observers[n]) < 2])

    def of_events(self) -> Iterator[Fault]:
        """The study's events that lose a bus. A loss that holds a smaller one is left out."""
        for sites, lost in self._coverage.losses(self._scenario.pmu_loss):
            yield from self._fault("pmu_loss", lost, sites)
        if self._scenario.line_outage:
            yield from self._of_outages(self._coverage.outages())

    def without(self, site: int) -> Iterator[Fault]:
        """What would fail without one of the sites, and does not with it."""
        coverage = self._coverage
        lost = set(coverage.lost({site}))
        yield from self._fault("observe", lost)
        twice = self._redundant.intersection(coverage.sees[site])
        yield from self._fault("redundant", [n for n in twice if len(coverage.observers[n]) == 2])
        if self._scenario.pmu_loss:
            yield from self._losses_without(site, lost)
        if self._scenario.line_outage:
            yield from self._of_outages(self._outages_without(site, lost))

    def _losses_without(self, site: int, anyway: set[int]) -> Iterator[Fault]:
        """A loss can be made worse only by taking all the observers of a node at the rim."""
        coverage, most = self._coverage, self._scenario.pmu_loss
        by_size: dict[int, set[Nodes]] = defaultdict(set, {0: {()}})
        fatal: list[set[int]] = []
        while by_size:
            for others in sorted(by_size.pop(min(by_size))):
                gone = set(others)
                if any(smaller <= gone for smaller in fatal):
                    continue
                lost = set(coverage.lost(gone | {site})).difference(anyway, coverage.lost(gone))
                if unspared := coverage.unspared(lost, gone):
                    fatal.append(gone)
                    yield from self._fault("pmu_loss", unspared, others)
                elif len(gone) < most:
                    for node in self._surroundings(site, gone)[1]:
                        if len(worse := gone.union(coverage.observers[node]) - {site}) <= most:
                            by_size[len(worse)].add(tuple(sorted(worse)))

    def _outages_without(self, site: int, anyway: set[int]) -> Iterator[tuple[Circuit, set[int]]]:
        """An outage matters only if it changes an equation nearby, or blinds a node at the rim."""
        coverage, graph = self._coverage, self._scenario.graph
        inside, rim = self._surroundings(site, set())
        in_equations = [*inside, *(node for node in rim if self._scenario.balanced[node])]
        branches = {b for bus in graph.bus[in_equations].tolist() for b in self._branches_at[bus]}
        for node in rim:
            used = {b for own, by in coverage.observers[node].items() if own != site for b in by}
            if VOLTAGE not in used:
                branches |= used
        for place in sorted(self._freeing.union(map(self._circuit_of.__getitem__, branches))):
            out = coverage.circuits[place]
            if lost := set(coverage.lost({site}, out)) - anyway:
                yield out, lost.difference(coverage.lost(out=out))

    def _surroundings(self, site: int, others: set[int]) -> tuple[set[int], set[int]]:
        """Without `site` and `others`: the nodes around it that no site observes, and their rim.

        Nodes that are lost for want of the site are linked by equations to one that it observes.
        """
        coverage, gone = self._coverage, others | {site}

        def is_blind(node: int) -> bool:
            return gone.issuperset(coverage.observers[node])

        system, own = coverage.useful, coverage.sees[site]
        inside = system.linked(filter(is_blind, own), is_blind)
        near = (node for inner in inside for z in system.held_by(inner) for node in system.terms(z))
        return inside, {*own, *near} - inside

    def _of_outages(self, found: Iterable[tuple[Circuit, Iterable[int]]]) -> Iterator[Fault]:
        """Parallel circuits that lose the same nodes are told once."""
        for terminals, lost in dict.fromkeys((c.terminals, frozenset(n)) for c, n in found):
            yield from self._fault("line_outage", lost, terminals=terminals)

    def _fault(
        self, rule: str, nodes: Iterable[int], sites: Nodes = (), terminals: Nodes = ()
    ) -> Iterator[Fault]:
        """One fault, or none if there are no nodes."""
        scenario = self._scenario
        if nodes := list(nodes):
            yield Fault(
                rule,
                scenario.state,
                scenario.sight.sites.named(list(sites)),
                scenario.network.names(list(terminals)),
                scenario.graph.names(nodes),
                {bus: phase_text(mask) for bus, mask in scenario.graph.parts(nodes).items()},
            )

    @cached_property
    def _redundant(self) -> set[int]:
        return set(self._scenario.redundant.nonzero()[0].tolist())

    @cached_property
    def _circuit_of(self) -> dict[int, int]:
        """For each branch, the place of its circuit."""
        circuits = enumerate(self._coverage.circuits)
        return {branch: place for place, circuit in circuits for branch in circuit.branches}

    @cached_property
    def _branches_at(self) -> dict[int, list[int]]:
        """For each bus and star point."""
        at = defaultdict(list)
        for branch, ends in enumerate(self._scenario.network.branches.ends.tolist()):
            for end in ends:
                at[end].append(branch)
        return at

    @cached_property
    def _freeing(self) -> set[int]:
        """The circuits whose outage may link nodes by equations that are of no use otherwise."""
        coverage = self._coverage
        circuits = coverage.circuits if coverage.hidden and self._scenario.graph.by_phase else []
        return {place for place, out in enumerate(circuits) if coverage.frees_equations(out)}
