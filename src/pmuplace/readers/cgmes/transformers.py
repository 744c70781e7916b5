"""CIM transformers as windings around an inner point, per unit."""

import cmath
import math
from collections.abc import Iterator
from itertools import combinations, zip_longest
from typing import NamedTuple

from pmuplace.readers.cgmes.conductors import winding_phases
from pmuplace.readers.cgmes.facts import Voltages
from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.cgmes.taps import tap_steps
from pmuplace.readers.cgmes.wiring import Terminal, Wiring
from pmuplace.readers.grid import UNKNOWN, Section, star_impedances
from pmuplace.readers.per_unit import corrected, is_ratio, known_admittance, ohms_per_unit
from pmuplace.readers.phase_tracing import bank_unit
from pmuplace.readers.record import ratio, with_magnitude


class Unit(NamedTuple):
    """A transformer, or one tank of a bank."""

    terminals: list[Terminal]
    legs: list[Section]  # from each terminal to the inner point
    phases: list[int]  # at each terminal; 0 where they are not stated
    bits: int  # its `Lines.unit`


class _End(NamedTuple):
    resource: Resource
    rating: Resource  # the end itself, or the catalogue entry of a tank's end
    terminal: Terminal
    kv: float  # rated, line to line


class Transformers:
    """Finds the units of each power transformer."""

    def __init__(self, model: Model, wiring: Wiring, voltages: Voltages) -> None:
        self._model, self._wiring, self._voltages = model, wiring, voltages

    def units(self, transformer: Resource) -> Iterator[Unit]:
        """The transformer as one unit, or its tanks."""
        model = self._model
        tanks = model.referring("TransformerTank", "PowerTransformer", transformer)
        windings = model.referring("TransformerWinding", "PowerTransformer", transformer)
        terminals = [
            terminal
            for owner in (transformer, *tanks, *windings)
            for terminal in self._wiring.equipment[owner.id].terminals
        ]
        ends = model.referring("PowerTransformerEnd", "PowerTransformer", transformer) or windings
        banked = [model.referring("TransformerTankEnd", "TransformerTank", tank) for tank in tanks]
        if ends or not any(banked):
            yield self._unit(self._ends(ends, terminals, NOTHING), 0)
            return
        for at, (tank, own) in enumerate(zip(tanks, banked, strict=True)):
            if self._wiring.equipment[tank.id].in_service:
                yield self._unit(self._ends(own, terminals, tank), 1 << at % 3)

    def _ends(self, ends: list[Resource], terminals: list[Terminal], tank: Resource) -> list[_End]:
        """Each end with its terminal. Those that name none take the spare ones in order."""
        ends = sorted(ends, key=lambda end: end.amount("endNumber", 0))
        by_id = {terminal.id: terminal for terminal in terminals}
        claimed = {end.link("Terminal") for end in ends}
        spare = [terminal for terminal in terminals if terminal.id not in claimed]
        catalogue = self._catalogue(tank)
        found = []
        for end, entry in zip_longest(ends, catalogue[: len(ends)]):
            if terminal := by_id.get(end.link("Terminal")) or (spare and spare.pop(0)):
                rating = entry or end
                kv = rating.amount("ratedU", 0) * self._voltages.to_kv
                if entry and winding_phases(self._model, end, "").bit_count() == 1:
                    kv *= math.sqrt(3)
                found.append(_End(end, rating, terminal, kv or self._voltages.base(terminal.node)))
        if tank is NOTHING and len(found) < 2:
            found += [_End(NOTHING, NOTHING, end, self._voltages.base(end.node)) for end in spare]
        return found

    def _catalogue(self, tank: Resource) -> list[Resource]:
        model = self._model
        info = model[tank.link("TransformerTankInfo") or tank.link("AssetDatasheet")]
        entries = model.referring("TransformerEndInfo", "TransformerTankInfo", info)
        return sorted(entries, key=lambda entry: entry.amount("endNumber", 0))

    def _unit(self, ends: list[_End], place: int) -> Unit:
        """`place` is the bit that a tank has in its bank if its phases are not stated."""
        impedances = self._impedances(ends)
        shunts = [self._magnetising(end) for end in ends]
        taps = []
        for at, end in enumerate(ends):
            # With two windings, a tap changer moves the data of both.
            moved = range(2) if len(ends) == 2 else [at]
            reactance = sum(impedances[leg].imag for leg in moved) * ohms_per_unit(end.kv)
            tap = ratio(end.kv, self._voltages.base(end.terminal.node))
            for step in tap_steps(self._model, end.resource, reactance):
                tap *= step.ratio
                for leg in moved:
                    impedances[leg] = corrected(impedances[leg], step.impedance)
                    shunts[leg] = corrected(shunts[leg], step.admittance)
            taps.append(tap)
        legs = [
            Section(impedance, shunt if cmath.isfinite(shunt) else 0, 0, tap)
            if is_ratio(tap)
            else Section()
            for impedance, shunt, tap in zip(impedances, shunts, taps, strict=True)
        ]
        phases = [winding_phases(self._model, end.resource, end.terminal.id) for end in ends]
        bits = bank_unit(phases[0], is_winding=True) if ends else 0
        if not bits and not (ends and winding_phases(self._model, ends[0].resource, "")):
            bits = place  # the phases of a tank's terminal are those of the whole bank
        return Unit([end.terminal for end in ends], legs, phases, bits)

    def _magnetising(self, end: _End) -> complex:
        cores = self._model.referring("TransformerCoreAdmittance", "TransformerEnd", end.resource)
        return known_admittance((cores[0] if cores else end.resource).phasor("g", "b"), end.kv)

    def _impedances(self, ends: list[_End]) -> list[complex]:
        """The legs of the star, from the ends' own data or from those between each two."""
        between = [self._between(*pair) for pair in combinations(ends, 2)] if len(ends) < 4 else []
        if between and all(map(cmath.isfinite, between)):
            if len(ends) == 2:
                return [between[0], 0]
            return list(star_impedances(between[0], between[2], between[1]))
        own = [self._model[end.resource.link("StarImpedance") or end.resource.id] for end in ends]
        if not any("x" in resource.fields for resource in own):
            return [UNKNOWN] * len(ends)
        return [
            resource.phasor("r", "x") / ohms_per_unit(end.kv)
            for resource, end in zip(own, ends, strict=True)
        ]

    def _between(self, one: _End, other: _End) -> complex:
        model = self._model
        for near, far in (one, other), (other, one):
            base = ohms_per_unit(near.kv)
            meshes = model.referring(
                "TransformerMeshImpedance", "FromTransformerEnd", near.resource
            )
            for mesh in meshes:
                if mesh.link("ToTransformerEnd") == far.resource.id:
                    return mesh.phasor("r", "x", math.nan) / base
            for test in model.referring("ShortCircuitTest", "EnergisedEnd", near.rating):
                if test.link("GroundedEnds") == far.rating.id:
                    r = sum(
                        end.rating.amount("r", 0) / ohms_per_unit(end.kv) for end in (near, far)
                    )
                    return with_magnitude(r, test.amount("leakageImpedance") / base)
        return UNKNOWN
