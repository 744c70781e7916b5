"""A check in words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from pmuplace.base.wording import counted, first_few, in_a_row, listed, plural, wrapped
from pmuplace.checker.distance import Distance
from pmuplace.checker.faults import Fault
from pmuplace.checker.numerical import Rank
from pmuplace.checker.places import bus_titles, circuit_name
from pmuplace.checker.reasons import Reasons, lost_sites
from pmuplace.checker.result import Check
from pmuplace.checker.verdict import Ranks, verdict
from pmuplace.output.summary import amount, counted_in, opening
from pmuplace.readers.phases import phases_in_words

_MOST_NAMES, _MOST_LINES, _MOST_TABLE_ROWS = 36, 8, 20  # in a report that must fit the screen
_MOST_REASONS = 4
_SCREEN = 22  # lines


class Report:
    """The text of `pmuplace check`: a screen or two on any grid, unless `whole`."""

    def __init__(self, checked: Check, *, whole: bool, width: int) -> None:
        self._checked, self._whole, self._width = checked, whole, width
        self._cut, self._sites = False, checked._sites

    def lines(self, ranks: Ranks, distance: Distance | None) -> Iterator[str]:
        checked = self._checked
        forbidden = f"Forbidden {plural(self._sites.noun)} with a PMU"
        off_limits = f"New {plural(self._sites.unit)} outside the candidate buses"
        sections: list[Iterable[str]] = [
            [opening(checked.network, checked.study), self._headline(ranks), *checked.doubts],
            [
                *self._listing(forbidden, self._sites.titles(checked.forbidden)),
                *self._listing(off_limits, self._sites.titles(checked.off_limits)),
                *self._faults(checked),
            ],
            *(
                [f"In state {name}:", *self._faults(checked.states[name])]
                for name in checked.failing_states
            ),
            (line for state, rank in ranks.items() for line in self._rank(state, rank)),
            self._distance(distance) if distance else (),
            self._weak_points(),
            self._buses(),
        ]
        lines = []
        for place, section in enumerate(filter(None, map(list, sections))):
            if place:
                lines.append("")
            for line in section:
                lines += wrapped(line, self._width, later="    " if line[:1] == " " else "  ")
        yield from lines
        if len(lines) > _SCREEN:  # the verdict has scrolled out of sight
            yield from ("", *wrapped(self._headline(ranks), self._width, later="  "))
        if self._cut:
            yield from ("", "For the rest, add --all or --json.")

    def _headline(self, ranks: Ranks) -> str:
        checked, study = self._checked, self._checked.study
        size = counted(checked.pmus, counted_in(self._sites))
        if study.installed:
            size += f" ({len(study.installed):,} installed)"
        if study.priced:
            size += f", cost {amount(checked.cost)}"
        size += f", SORI {checked.sori:,}"
        if not any(scenario.asked.any() for scenario in study.scenarios):
            outcome = "there is nothing to judge" if checked.passes else "the placement FAILS"
            return f"{size}: nothing was asked, as --observe names no bus; {outcome}."
        if verdict(checked, ranks):
            return f"{size}: the placement is observable, and passes."
        failing = [f"state {name}" for name in checked.failing_states]
        if failing and (checked.unobserved or checked.failures or checked.not_redundant):
            failing.insert(0, "the main network")
        where = f" in {listed(failing, 4)}" if failing else ""
        if checked.observable:
            return f"{size}: the placement FAILS{where}, though it is observable by topology."
        return f"{size}: the placement is not observable, and FAILS{where}."

    def _faults(self, checked: Check) -> Iterator[str]:
        by_rule = defaultdict(list)
        for fault in checked.faults:
            by_rule[fault.rule].append(fault)
        for rule, title in (
            ("observe", "Unobserved buses"),
            ("redundant", "Buses not observed twice"),
        ):
            for fault in by_rule[rule]:
                yield f"{title} ({len(fault.buses):,}): {self._short(checked, fault, _MOST_NAMES)}"
        if checked.failures:
            yield f"Events that lose buses ({len(checked.failures):,}):"
            for kind in by_rule["pmu_loss"], by_rule["line_outage"]:
                shown = kind[: self._most(_MOST_LINES)]
                yield from (self._event(checked, fault) for fault in shown)
                yield from self._more(len(kind) - len(shown))
        if checked.unobserved and checked.islands and checked is self._checked:
            yield f"Observable islands ({len(checked.islands):,}):"
            shown_islands = checked.islands[: self._most(_MOST_LINES // 2)]
            for island in shown_islands:
                yield f"  {counted(len(island), 'bus')}: {self._names(island, 10)}"
            yield from self._more(len(checked.islands) - len(shown_islands))

    def _event(self, checked: Check, fault: Fault) -> str:
        if fault.pmus:
            event = f"loss of {lost_sites(self._sites, fault.pmus, self._sites.titles(fault.pmus))}"
        else:
            kind = "circuit" if len(fault.circuit) == 2 else "transformer"
            event = f"outage of {kind} {circuit_name(fault.circuit)}"
        return f"  {event}: {self._short(checked, fault, 12)}"

    def _short(self, checked: Check, fault: Fault, most: int) -> str:
        """The buses of a fault. Semicolons part them where some have a comma before phases."""
        titles = bus_titles(checked.network, fault.buses, fault.phases)
        # Within a name the spaces are unbroken ones, so this finds only the commas between names.
        return self._names(titles, most).replace(", ", "; " if fault.phases else ", ")

    def _rank(self, state: str | None, rank: Rank) -> Iterator[str]:
        checked = self._checked if state is None else self._checked.states[state]
        agrees = "as the topology says" if rank.unobserved == checked.unobserved else ""
        yield (
            f"Numerical rank of the intact network{f' in state {state}' * (state is not None)}: "
            f"{rank.rank:,} of {rank.voltages:,}, "
            f"{agrees or 'which differs from what the topology says'}."
        )
        if not agrees:
            yield from self._listing(
                "Numerically unobserved buses", _titles(checked, rank.unobserved)
            )

    def _distance(self, distance: Distance) -> Iterator[str]:
        proved = distance.status != "feasible"
        if distance.optimal is not False:
            unsure = "No better placement was found, but the search stopped before a proof."
            yield "The placement is optimal." if proved else unsure
            return
        checked, extra = self._checked, distance.extra_cost
        price = f"{'cost' if checked.study.priced else plural(self._sites.unit)} {extra:+,f}"
        target = "the optimum" if proved else "the best placement found (not proved optimal)"
        yield f"Against {target}: {price}, SORI {-distance.missing_sori:+,}."
        nearest = "the nearest optimal placement" if distance.status == "complete" else "that"
        yield f"To reach {nearest}:"
        yield from self._listing("  add", self._sites.titles(distance.add))
        yield from self._listing("  remove", self._sites.titles(distance.remove))

    def _weak_points(self) -> Iterator[str]:
        checked, sites = self._checked, self._sites
        critical = checked.critical_pmus
        yield from self._critical(plural(sites.unit), sites.titles(critical))
        shown = critical if len(critical) <= _MOST_REASONS or self._whole else ()
        self._cut |= shown != critical
        reasons = Reasons(checked._judged)
        for site in shown:
            reason = reasons.needed_for(site, checked.needed_for(site), whole=self._whole)
            yield f"  {reasons.subject(site)} is needed {reason}."
        yield from self._critical("circuits", list(map(circuit_name, checked.critical_circuits)))
        if spared := checked.study.main.spared_buses:
            yield f"Spared the loss of their own substation: {counted(spared, 'bus')}"

    def _critical(self, kind: str, names: Sequence[str]) -> list[str]:
        return self._listing(f"Critical {kind}", names) or [f"Critical {kind}: none"]

    def _buses(self) -> Iterator[str]:
        checked = self._checked
        if checked.study.observe is not None:
            seen = {bus for island in checked.islands for bus in island} - {*checked.study.observe}
            asked = counted(len(checked.study.observe), "bus")
            yield f"Asked for: {asked}. Others seen anyway: {len(seen):,}."
        if self._whole or len(checked.boi) <= _MOST_TABLE_ROWS:
            titles = _titles(checked, list(checked.boi))
            width = min(40, max(3, *map(len, titles)))
            yield f"{'Bus':{width}}  BOI  Observed"
            for title, (bus, boi) in zip(titles, checked.boi.items(), strict=True):
                yield f"{title:{width}}  {boi:3}  {self._how(bus)}"
            return
        self._cut = True
        for level, buses in self._boi_groups():
            yield f"BOI {level}: {counted(buses, 'bus')}"
        indirect = [f"{bus} through {z}" for bus, z in checked.through.items()]
        means = "zero injection" + " or flow meters" * bool(checked.study.flows)
        yield from self._listing(f"Observed through {means}", indirect)

    def _boi_groups(self) -> list[tuple[str, int]]:
        tally = Counter(min(boi, 4) for boi in self._checked.boi.values())
        return [(f"{boi}{' or more' * (boi == 4)}", tally[boi]) for boi in sorted(tally)]

    def _how(self, bus: str) -> str:
        """How a bus is observed; phase by phase, where they differ."""
        graph, ways = self._checked.study.main.graph, defaultdict[str, int](int)
        for node in graph.at[self._checked.network.index(bus)].tolist():
            ways[self._how_at(node)] |= int(graph.phase[node])
        if len(ways) == 1:
            return next(iter(ways))
        return "; ".join(f"{phases_in_words(mask)}: {way}" for way, mask in ways.items())

    def _how_at(self, node: int) -> str:
        checked, coverage = self._checked, self._checked._coverage
        if sites := coverage.observers[node]:
            return f"directly, by {', '.join(self._sites.named(list(sites)))}"
        if node not in coverage.through:
            return "no" if coverage.asked[node] else "not asked for"
        means = "the meter" if coverage.through[node][0] < 0 else "zero injection at"
        return f"through {means} {checked._equation(node)}"

    def _listing(self, title: str, names: Sequence[str]) -> list[str]:
        return [f"{title} ({len(names):,}): {self._names(names, _MOST_NAMES)}"] if names else []

    def _names(self, names: Sequence[str], most: int) -> str:
        shown = first_few(names, self._most(most))
        self._cut |= shown != in_a_row(names)
        return shown

    def _more(self, left_out: int) -> list[str]:
        self._cut |= bool(left_out)
        return [f"  and {left_out:,} more"] if left_out else []

    def _most(self, most: int) -> int | None:
        return None if self._whole else most


def _titles(checked: Check, buses: Sequence[str]) -> list[str]:
    return list(map(checked.network.title, buses))
