"""A check in words, and as JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pmuplace.base.wording import counted, first_few, in_a_row, listed, plural, wrapped
from pmuplace.checker.distance import Distance
from pmuplace.checker.numerical import Rank
from pmuplace.checker.result import Check, Failure
from pmuplace.output.summary import amount, json_number, opening

_MOST_NAMES, _MOST_LINES, _MOST_TABLE_ROWS = 36, 8, 20  # in a report that must fit the screen
_SCREEN = 22  # lines


Ranks = Mapping[str | None, Rank]  # by state; None is the main network


def ranks_of(checked: Check) -> Ranks:
    """The numerical rank in the main network and in each other state."""
    return {None: checked.numerical()} | {n: s.numerical() for n, s in checked.states.items()}


def verdict(checked: Check, ranks: Ranks) -> bool:
    """Whether the placement passes, the numerical test too if that was made."""
    return checked.passes and not any(rank.unobserved for rank in ranks.values())


def _faults_json(checked: Check, rank: Rank | None) -> dict[str, Any]:
    return {
        "observable": checked.observable,
        "unobserved": checked.unobserved,
        "not_redundant": checked.not_redundant,
        "failures": [failure._asdict() for failure in checked.failures],
    } | ({} if rank is None else {"numerical": rank._asdict()})


def check_json(checked: Check, ranks: Ranks, distance: Distance | None) -> dict[str, Any]:
    """The object that `pmuplace check --json` prints."""
    content: dict[str, Any] = {
        "passes": verdict(checked, ranks),
        "buses": len(checked.network.buses),
        "pmus": checked.pmus,
        "sori": checked.sori,
        "cost": json_number(checked.cost),
        "placement": checked.placement,
        "forbidden": checked.forbidden,
        **_faults_json(checked, ranks.get(None)),
        "failing_states": checked.failing_states,
        "states": {name: _faults_json(s, ranks.get(name)) for name, s in checked.states.items()},
        "boi": checked.boi,
        "observers": checked.observers,
        "through": checked.through,
        "islands": checked.islands,
        "critical_pmus": checked.critical_pmus,
        "critical_circuits": checked.critical_circuits,
    }
    if distance is not None:
        content["distance"] = distance._asdict() | {"extra_cost": json_number(distance.extra_cost)}
    return content


class Report:
    """The text of `pmuplace check`: a screen or two on any grid, unless `whole`."""

    def __init__(self, checked: Check, *, whole: bool, width: int) -> None:
        self._checked, self._whole, self._width = checked, whole, width
        self._cut, self._sites = False, checked._sites

    def lines(self, ranks: Ranks, distance: Distance | None) -> Iterator[str]:
        checked = self._checked
        forbidden = f"Forbidden {plural(self._sites.noun)} with a PMU"
        sections: list[Iterable[str]] = [
            [opening(checked.network, checked.study), self._headline(ranks)],
            [
                *self._listing(forbidden, self._sites.titles(checked.forbidden)),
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
            lines += [""] * bool(place)
            for line in section:
                lines += wrapped(line, self._width, later="    " if line[:1] == " " else "  ")
        yield from lines
        if len(lines) > _SCREEN:  # the verdict has scrolled out of sight
            yield from ("", *wrapped(self._headline(ranks), self._width, later="  "))
        if self._cut:
            yield from ("", "For the rest, add --all or --json.")

    def _headline(self, ranks: Ranks) -> str:
        checked, study = self._checked, self._checked.study
        mixed = self._sites.unit != "PMU" and self._sites.added.any()
        size = counted(checked.pmus, "site" if mixed else self._sites.unit)
        size += f" ({len(study.installed):,} installed)" * bool(study.installed)
        size += f", cost {amount(checked.cost)}" * study.priced + f", SORI {checked.sori:,}"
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
        yield from self._listing("Unobserved buses", _titles(checked, checked.unobserved))
        yield from self._listing(
            "Buses not observed twice", _titles(checked, checked.not_redundant)
        )
        if checked.failures:
            yield f"Events that lose buses ({len(checked.failures):,}):"
            losses = [failure for failure in checked.failures if failure.pmus]
            for kind in losses, checked.failures[len(losses) :]:
                shown = kind[: self._most(_MOST_LINES)]
                yield from (self._event(checked, failure) for failure in shown)
                yield from self._more(len(kind) - len(shown))
        if checked.unobserved and checked.islands and checked is self._checked:
            yield f"Observable islands ({len(checked.islands):,}):"
            shown_islands = checked.islands[: self._most(_MOST_LINES // 2)]
            for island in shown_islands:
                yield f"  {counted(len(island), 'bus')}: {self._names(island, 10)}"
            yield from self._more(len(checked.islands) - len(shown_islands))

    def _event(self, checked: Check, failure: Failure) -> str:
        if failure.pmus:
            lost = in_a_row(self._sites.titles(failure.pmus))
            sites, count = self._sites, len(failure.pmus)
            event = f"loss of the {plural('PMU', count)} at {lost}"
            if sites.unit != "PMU" and not any(
                sites.added[sites.position[s]] for s in failure.pmus
            ):
                event = f"loss of {plural(sites.unit, count)} {lost}"
        else:
            kind = "circuit" if len(failure.circuit) == 2 else "transformer"
            event = f"outage of {kind} {_circuit(failure.circuit)}"
        return f"  {event}: {self._names(_titles(checked, failure.unobserved), 12)}"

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
        checked = self._checked
        critical = {
            plural(self._sites.unit): self._sites.titles(checked.critical_pmus),
            "circuits": list(map(_circuit, checked.critical_circuits)),
        }
        for title, names in critical.items():
            yield from self._listing(f"Critical {title}", names) or [f"Critical {title}: none"]
        if spared := int(checked.study.main.spared.sum()):
            yield f"Spared the loss of their own substation: {counted(spared, 'bus')}"

    def _buses(self) -> Iterator[str]:
        checked = self._checked
        if checked.study.observe is not None:
            seen = (checked.observers.keys() | checked.through.keys()) - set(checked.study.observe)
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
        if pmus := self._checked.observers.get(bus):
            return f"directly, by {', '.join(pmus)}"
        network, equation = self._checked.network, self._checked.through.get(bus)
        if equation is None:
            return "no" if self._checked.study.main.asked[network.index(bus)] else "not asked for"
        is_meter = equation.startswith("flow(") and not network.has_name(equation)
        return (
            f"through the meter {equation}" if is_meter else f"through zero injection at {equation}"
        )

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


def _circuit(terminals: Sequence[str]) -> str:
    return (" to " if any("-" in bus for bus in terminals) else "-").join(terminals)
