"""A study while its keywords are looked up in a network, one after another."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from decimal import Decimal
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.readers.text import located
from pmuplace.study import costs, requirements
from pmuplace.study.flows import flow_meters
from pmuplace.study.naming import all_sites, mentions, passed_over
from pmuplace.study.neighbours import Wiring
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import Sight
from pmuplace.study.sites import Sites, make_sites
from pmuplace.study.states import Match, matched, read_states
from pmuplace.study.study import ZIB_MODELS

Place = tuple[str | os.PathLike[str], int | None]  # a file and a line
NO_EQUATIONS = "zib_model has no effect without equations. Add --zero-injection or --flows."


def at_place(places: Mapping[str, Place], keyword: str) -> AbstractContextManager[None]:
    """Give errors the file and line of a keyword, if it has them."""
    return located(*places[keyword]) if keyword in places else nullcontext()


class Draft:
    """Each method resolves some keywords, which `given` holds in their plain form."""

    def __init__(
        self, network: Network, given: dict[str, Any], places: Mapping[str, Place]
    ) -> None:
        self._network, self.given, self._places = network, given, places
        self.warnings: list[str] = []
        with self._at("states"):
            states = read_states(network, self.given.pop("states"))
            self.matches = [Match.itself(network), *(matched(network, own) for own in states)]
        for state in states:
            own = [warning for warning in state.warnings if warning not in network.warnings]
            self.warnings += [f"In state {state.name!r}: {warning}" for warning in own]

    def candidates(self) -> Bools | None:
        """The buses that a new site may measure. Only the main network has sites."""
        if (items := self.given["candidates"]) is None:
            return None
        with self._about("candidates"):
            (candidates,) = requirements.listed_buses(self.matches[:1], items, self.warnings)
        if not items:
            self.warnings.append("candidates is empty, so no new site is on offer.")
        return candidates

    def sites(self, candidates: Bools | None, also: Sequence[Wiring]) -> tuple[Sites, Bools]:
        """The sites, with those that `installed` adds, and which are installed."""
        network, kind, channels = self._network, self.given["sites"], self.given["channels"]
        with self._at("sites" if channels is None else "channels"):
            sites = make_sites(self.matches, kind, channels)
        if candidates is not None:
            sites = sites.within(candidates)
        if (
            kind == "substations"
            and not network.substations.stated
            and len(sites) == len(network.buses)
        ):
            self.warnings.append(
                f"Each bus is a substation of its own: {network.name} states no substations and "
                "no transformers. A bus table (--bus-table) can give them."
            )
        with self._about("installed"):
            existing = list(mentions(sites, self.given["installed"], self.warnings))
        names = [sites.names[site] for site, _ in existing if site is not None]
        added = [wiring for site, wiring in existing if site is None and wiring]
        sites = sites.adding([*added, *also])
        self.warnings += self._moved_pmus()
        if self.given["pmu_loss"] or self.given["redundant"]:  # where a second PMU would matter
            times = Counter(self.given["installed"])
            if twice := [item for item, count in times.items() if count > 1]:
                self.warnings.append(f"installed repeats {listed(twice, 6)}: a site counts once.")
        return sites, sites.mask([*names, *(wiring.name for wiring in added)])

    def _moved_pmus(self) -> Iterator[str]:
        """Warnings for PMUs installed under an old name, which a state parts from their site."""
        network = self._network
        for item in self.given["installed"]:
            old = item if network.has_name(item) else item.partition(">")[0].strip()
            for state, node, _ in self.matches[1:] if network.has_name(old) else ():
                bus = network.index(old)
                if state.has_name(old) and state.index(old) != node[bus]:
                    yield (
                        f"The PMU installed at {old} is at bus {network.buses[bus]} of the main "
                        f"network, so state {state.name!r} has it at bus {state.buses[node[bus]]}. "
                        "To tell the two apart, make that state the main network."
                    )

    def forbidden(self, sites: Sites, installed: Bools, also: Sequence[Wiring]) -> Bools:
        """A forbidden bus takes nothing new, but keeps a PMU that `installed` has added there."""
        items, forbidden = self.given["forbid"], np.zeros(len(sites), bool)
        with self._about("forbid"):
            forbidden[all_sites(sites, items, self.warnings)] = True
        if also:
            buses = {mention.bus for mention in mentions(sites, items, [])}
            forbidden |= sites.mask(own.name for own in also if own.bus in buses) & ~installed
        if (forbidden & installed).any():
            both = sites.listing(sites.named(forbidden & installed))
            raise InputError(f"{both} cannot be both installed and forbidden.")
        return forbidden

    def costs(self, sites: Sites, candidates: Bools | None, on_sale: Bools) -> dict[str, Decimal]:
        if candidates is not None:
            on_sale = on_sale & (sites.buses.sums(candidates[sites.buses.item]) > 0)
        with self._at("costs"):
            by_site = costs.by_site(sites, self.given["costs"], "cost", self.warnings)
        named = mentions(sites, list(self.given["costs"]), [])
        reached = (sites.position[name] for name in by_site)
        self.warnings += [f"costs: {text}" for text in passed_over(sites, named, reached)]
        if not self.given["prices"]:
            self.warnings += costs.unit_warnings(sites, by_site, on_sale)
        return by_site

    def scenarios(self, sites: Sites) -> tuple[tuple[Scenario, ...], tuple[str, ...] | None]:
        """The study in each network, and the zero-injection buses of the main one."""
        given, matches, warnings = self.given, self.matches, self.warnings
        with self._about("redundant"):
            redundant = requirements.listed_buses(matches, given["redundant"], warnings)
        asked, balanced = (
            [np.ones_like(m) for m in redundant],
            [np.zeros_like(m) for m in redundant],
        )
        if given["observe"] is not None:
            with self._about("observe"):
                asked = requirements.listed_buses(matches, given["observe"], warnings)
        if given["observe"] == () and not given["redundant"]:
            warnings.append("observe is empty, so no bus is asked for.")
        with self._at("zero_injection"):
            zero = requirements.zero_injection_items(self._network, given["zero_injection"])
        if zero is not None:
            with self._about("zero_injection"):
                balanced = requirements.zero_injection_buses(matches, *zero, warnings)
        with self._about("flows"):
            flows, metered = flow_meters(matches, given["flows"])
        if given["zib_model"] != ZIB_MODELS[0] and zero is None and not flows:
            warnings.append(NO_EQUATIONS)
        given |= {"flows": tuple(flows), "zero_injection": _zero_injection_again(zero)}
        scenarios = tuple(
            Scenario(
                sight,
                sight.graph.spread(asked[at] | redundant[at]),
                sight.graph.spread(redundant[at]),
                sight.graph.spread(balanced[at], of_stars=zero is not None or bool(flows)),
                sight.graph.of_circuit.take(metered[at]).item if flows else metered[at],
                given["zib_model"] == "sequential",
                given["pmu_loss"],
                given["line_outage"],
            )
            for at, sight in enumerate(self._sights(sites))
        )
        return scenarios, None if zero is None else self._network.names(balanced[0])

    def _sights(self, sites: Sites) -> Iterator[Sight]:
        for match in self.matches:
            network = match.network
            if self.given["phases"] and network.branches.phases is None:
                subject = network.name if network is self._network else f"state {network.name!r}"
                with self._at("phases"):
                    if "phases" in network.not_saved:
                        raise InputError(
                            f"{subject} was saved without its phases. Read the grid file itself."
                        )
                    raise InputError(
                        f"{subject} states no phases, which --phases needs. OpenDSS, CIM and DGS "
                        "models have them, and so may a branch table, in a column 'phases'."
                    )
            yield Sight(sites, match, self.given["phases"])

    def _at(self, keyword: str) -> AbstractContextManager[None]:
        return at_place(self._places, keyword)

    @contextmanager
    def _about(self, keyword: str) -> Iterator[None]:
        """Give errors the place of a keyword, and name it in them."""
        with self._at(keyword):
            try:
                yield
            except InputError as error:
                raise InputError(f"{keyword}: {error}") from None


def _zero_injection_again(
    zero: tuple[str | None, list[str]] | None,
) -> str | tuple[str, ...] | None:
    """The keyword in a form that means the same when it is given again."""
    if zero is None:
        return None
    way, items = zero
    return (*filter(None, [way]), *items) if items or not way else way
