"""A check in words, and as JSON."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from pmuplace.base.wording import counted, first_few, wrapped
from pmuplace.checker.distance import Distance
from pmuplace.checker.numerical import Rank
from pmuplace.checker.result import Check, Failure
from pmuplace.output.summary import json_number, opening

_MOST_NAMES, _MOST_LINES, _MOST_TABLE_ROWS = 36, 8, 20  # in a report that must fit the screen


def verdict(checked: Check, rank: Rank | None) -> bool:
    """Whether the placement passes, the numerical test too if that was made."""
    return checked.passes and not (rank and rank.unobserved)


def check_json(checked: Check, rank: Rank | None, distance: Distance | None) -> dict[str, Any]:
    """The object that `pmuplace check --json` prints."""
    content: dict[str, Any] = {
        "passes": verdict(checked, rank),
        "observable": checked.observable,
        "buses": len(checked.network.buses),
        "pmus": checked.pmus,
        "sori": checked.sori,
        "cost": json_number(checked.cost),
        "placement": checked.placement,
        "unobserved": checked.unobserved,
        "forbidden": checked.forbidden,
        "failures": [failure._asdict() for failure in checked.failures],
        "boi": checked.boi,
        "observers": checked.observers,
        "through": checked.through,
        "islands": checked.islands,
        "critical_pmus": checked.critical_pmus,
        "critical_circuits": checked.critical_circuits,
    }
    if rank is not None:
        content["numerical"] = rank._asdict()
    if distance is not None:
        content["distance"] = distance._asdict() | {"extra_cost": json_number(distance.extra_cost)}
    return content


class Report:
    """The text of `pmuplace check`: a screen or two on any grid, unless `whole`."""

    def __init__(self, checked: Check, *, whole: bool, width: int) -> None:
        self._checked, self._whole, self._width = checked, whole, width
        self._cut = False

    def lines(self, rank: Rank | None, distance: Distance | None) -> Iterator[str]:
        sections = [
            self._headline(rank),
            self._faults(),
            self._rank(rank) if rank else (),
            self._distance(distance) if distance else (),
            self._weak_points(),
            self._buses(),
        ]
        for place, section in enumerate(filter(None, map(list, sections))):
            yield from [""] * bool(place)
            for line in section:
                yield from wrapped(line, self._width, later="    " if line[:1] == " " else "  ")
        if self._cut:
            yield from ("", "For the rest, add --all or --json.")

    def _headline(self, rank: Rank | None) -> Iterator[str]:
        checked, network, study = self._checked, self._checked.network, self._checked.study
        yield opening(network, study)
        size = counted(checked.pmus, "PMU")
        size += f" ({len(study.installed):,} installed)" * bool(study.installed)
        size += f", cost {checked.cost}" * bool(study.costs) + f", SORI {checked.sori:,}"
        if verdict(checked, rank):
            yield f"{size}: the placement is observable, and passes."
        elif checked.observable:
            yield f"{size}: the placement FAILS, though it is observable by topology."
        else:
            yield f"{size}: the placement is not observable, and FAILS."

    def _faults(self) -> Iterator[str]:
        checked = self._checked
        yield from self._listing("Forbidden buses with a PMU", checked.forbidden)
        yield from self._listing("Unobserved buses", checked.unobserved)
        if checked.failures:
            yield f"Events that lose buses ({len(checked.failures):,}):"
            losses = [failure for failure in checked.failures if failure.pmus]
            for kind in losses, checked.failures[len(losses) :]:
                shown = kind[: self._most(_MOST_LINES)]
                yield from map(self._event, shown)
                yield from self._more(len(kind) - len(shown))
        if checked.unobserved and checked.islands:
            yield f"Observable islands ({len(checked.islands):,}):"
            shown_islands = checked.islands[: self._most(_MOST_LINES // 2)]
            for island in shown_islands:
                yield f"  {counted(len(island), 'bus')}: {self._names(island, 10)}"
            yield from self._more(len(checked.islands) - len(shown_islands))

    def _event(self, failure: Failure) -> str:
        if failure.pmus:
            event = f"loss of the PMU{'s' * (len(failure.pmus) > 1)} at {', '.join(failure.pmus)}"
        else:
            kind = "circuit" if len(failure.circuit) == 2 else "transformer"
            event = f"outage of {kind} {_circuit(failure.circuit)}"
        return f"  {event}: {self._names(failure.unobserved, 8)}"

    def _rank(self, rank: Rank) -> Iterator[str]:
        agrees = "as the topology says" if rank.unobserved == self._checked.unobserved else ""
        yield (
            f"Numerical rank of the intact network: {rank.rank:,} of {rank.voltages:,}, "
            f"{agrees or 'which differs from what the topology says'}."
        )
        if not agrees:
            yield from self._listing("Numerically unobserved buses", rank.unobserved)

    def _distance(self, distance: Distance) -> Iterator[str]:
        proved = distance.status != "feasible"
        if distance.optimal is not False:
            unsure = "No better placement was found, but the search stopped before a proof."
            yield "The placement is optimal." if proved else unsure
            return
        checked, extra = self._checked, distance.extra_cost
        price = f"cost {extra:+}" if checked.study.costs else f"PMUs {int(extra):+,}"
        target = "the optimum" if proved else "the best placement found (not proved optimal)"
        yield f"Against {target}: {price}, SORI {-distance.missing_sori:+,}."
        nearest = "the nearest optimal placement" if distance.status == "complete" else "that"
        yield f"To reach {nearest}:"
        yield from self._listing("  add", distance.add)
        yield from self._listing("  remove", distance.remove)

    def _weak_points(self) -> Iterator[str]:
        circuits = list(map(_circuit, self._checked.critical_circuits))
        for title, names in ("PMUs", self._checked.critical_pmus), ("circuits", circuits):
            yield from self._listing(f"Critical {title}", names) or [f"Critical {title}: none"]

    def _buses(self) -> Iterator[str]:
        checked = self._checked
        if self._whole or len(checked.boi) <= _MOST_TABLE_ROWS:
            width = min(40, max(3, *map(len, checked.boi)))
            yield f"{'Bus':{width}}  BOI  Observed"
            for bus, boi in checked.boi.items():
                yield f"{bus:{width}}  {boi:3}  {self._how(bus)}"
            return
        self._cut = True
        for level, buses in self._boi_groups():
            yield f"BOI {level}: {counted(buses, 'bus')}"
        indirect = [f"{bus} through {z}" for bus, z in checked.through.items()]
        yield from self._listing("Observed through zero injection", indirect)

    def _boi_groups(self) -> list[tuple[str, int]]:
        tally = Counter(min(boi, 4) for boi in self._checked.boi.values())
        return [(f"{boi}{' or more' * (boi == 4)}", tally[boi]) for boi in sorted(tally)]

    def _how(self, bus: str) -> str:
        if pmus := self._checked.observers.get(bus):
            return f"directly, by {', '.join(pmus)}"
        zero = self._checked.through.get(bus)
        return "no" if zero is None else f"through zero injection at {zero}"

    def _listing(self, title: str, names: Sequence[str]) -> list[str]:
        return [f"{title} ({len(names):,}): {self._names(names, _MOST_NAMES)}"] if names else []

    def _names(self, names: Sequence[str], most: int) -> str:
        shown = first_few(names, self._most(most))
        self._cut |= shown != ", ".join(names)
        return shown

    def _more(self, left_out: int) -> list[str]:
        self._cut |= bool(left_out)
        return [f"  and {left_out:,} more"] if left_out else []

    def _most(self, most: int) -> int | None:
        return None if self._whole else most


def _circuit(terminals: Sequence[str]) -> str:
    return (" to " if any("-" in bus for bus in terminals) else "-").join(terminals)
