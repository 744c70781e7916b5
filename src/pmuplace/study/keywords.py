"""The rules of a study, checked against a network."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from numbers import Integral, Rational, Real
from typing import Any, TypedDict

from pmuplace.base.wording import counted, named_buses, suggestion
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network

ZIB_MODELS = ("simultaneous", "sequential")
Cost = int | float | str | Decimal


class StudyKeywords(TypedDict, total=False):
    """The keywords that `solve`, `check` and their kin share."""

    pmu_loss: int
    line_outage: bool
    zero_injection: Iterable[Bus] | Bus | None
    zib_model: str
    installed: Iterable[Bus] | Bus | None
    forbid: Iterable[Bus] | Bus | None
    costs: Mapping[Any, Cost] | None


@dataclass(frozen=True)
class Study:
    """What a placement must achieve, with every bus under its name in the network."""

    pmu_loss: int = 0
    line_outage: bool = False
    zero_injection: tuple[str, ...] | None = None  # None: not in use, star points included
    zib_model: str = "simultaneous"
    installed: tuple[str, ...] = ()
    forbid: tuple[str, ...] = ()
    costs: Mapping[str, Decimal] = field(default_factory=dict)  # a bus left out costs 1

    def keywords(self) -> StudyKeywords:
        """The keywords that give this study again."""
        return StudyKeywords(**vars(self))  # type: ignore[typeddict-item,no-any-return]

    def describe(self) -> str:
        """The study in plain words."""
        events = [f"the loss of any {counted(self.pmu_loss, 'PMU')}"] if self.pmu_loss else []
        if self.line_outage:
            events.append("the outage of any one circuit")
        parts = ["every bus observed" + (f", even after {' or '.join(events)}" if events else "")]
        if self.zero_injection is not None:
            buses = counted(len(self.zero_injection), "zero-injection bus")
            parts.append(f"{buses} ({self.zib_model})")
        if self.installed:
            parts.append(f"{counted(len(self.installed), 'PMU')} already installed")
        if self.forbid:
            parts.append(counted(len(self.forbid), "forbidden bus"))
        if self.costs:
            parts.append("costs by bus")
        return "; ".join(parts)


def make_study(network: Network, keywords: StudyKeywords) -> Study:
    """Check `keywords` against `network`, or raise `InputError`."""
    for key in keywords:
        if key not in StudyKeywords.__annotations__:
            hint = suggestion(key, StudyKeywords.__annotations__)
            raise InputError(f"{key!r} is not a study keyword.{hint}")
    line_outage = keywords.get("line_outage", False)
    if line_outage not in (True, False):
        raise InputError(f"line_outage is true or false, not {line_outage!r}.")
    study = Study(
        pmu_loss=whole_number("pmu_loss", keywords.get("pmu_loss", 0)),
        line_outage=bool(line_outage),
        zero_injection=_zero_injection(network, keywords.get("zero_injection")),
        zib_model=one_of("zib_model", keywords.get("zib_model", ZIB_MODELS[0]), ZIB_MODELS),
        installed=_buses(network, "installed", keywords.get("installed")),
        forbid=_buses(network, "forbid", keywords.get("forbid")),
        costs=_costs(network, keywords.get("costs")),
    )
    forbidden = set(study.forbid)
    if both := [bus for bus in study.installed if bus in forbidden]:
        raise InputError(f"{named_buses(both)} cannot be both installed and forbidden.")
    return study


def whole_number(keyword: str, value: Any) -> int:
    """`value` if it is an integer of 0 or more."""
    if not isinstance(value, Integral) or operator.index(value) < 0:
        raise InputError(f"{keyword} is a whole number, 0 or more, not {value!r}.")
    return int(value)


def one_of(keyword: str, value: object, choices: tuple[str, ...]) -> str:
    """`value` if it is among `choices`."""
    if value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(f"{keyword} is one of {', '.join(choices)}, not {value!r}.{hint}")
    return str(value)


def exact_decimal(value: object) -> Decimal:
    """The decimal that `value` stands for.

    A float is taken to the 15 digits that it holds reliably, as spreadsheets do, so that
    0.1 + 0.2 is 0.3.
    """
    if isinstance(value, Rational) and not isinstance(value, Integral):
        value = float(value)
    try:
        # By way of its shortest text, a 32-bit 0.1 is 0.1 too.
        inexact = isinstance(value, Real) and not isinstance(value, Integral)
        number = Decimal(f"{float(str(value)):.15g}" if inexact else str(value))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite():
        raise InputError(f"{value!r} is not a finite number.")
    if abs(int(number.as_tuple().exponent)) > 400:
        raise InputError(f"{value!r} is out of range.")
    return number


def _buses(network: Network, keyword: str, buses: Iterable[Bus] | Bus | None) -> tuple[str, ...]:
    if buses is None:
        return ()
    try:
        return network.names(network.indices(buses))
    except InputError as error:
        raise InputError(f"{keyword}: {error}") from None


def _zero_injection(network: Network, given: Iterable[Bus] | Bus | None) -> tuple[str, ...] | None:
    if given is None or given is False:
        return None
    if given is True:
        raise InputError('zero_injection is "auto" or a list of buses, not True.')
    buses = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if "auto" in buses and (isinstance(given, str) or "auto" not in network):
        if network.injection is None:
            raise InputError(
                f"{network.name} does not say which buses have load or generation, so its "
                "zero-injection buses cannot be found automatically. Name them instead of 'auto'."
            )
        buses = [*(bus for bus in buses if bus != "auto"), *network.names(~network.injection)]
    return _buses(network, "zero_injection", buses)


def _costs(network: Network, costs: Mapping[Any, Cost] | None) -> dict[str, Decimal]:
    if costs is None:
        return {}
    if not hasattr(costs, "items"):
        raise InputError(f"costs maps each bus to its cost; a {type(costs).__name__} does not.")
    by_node: dict[int, Decimal] = {}
    for bus, value in costs.items():
        try:
            node, cost = network.index(bus), exact_decimal(value)
        except InputError as error:
            raise InputError(f"the cost of bus {bus}: {error}") from None
        if cost < 0:
            raise InputError(f"the cost of bus {bus} is negative: {value}.")
        if by_node.setdefault(node, cost) != cost:
            raise InputError(
                f"bus {network.buses[node]} is given two costs, {by_node[node]} and {cost}."
            )
    return {network.buses[node]: by_node[node] for node in sorted(by_node)}
