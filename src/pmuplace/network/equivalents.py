"""Electrical equivalents that the topology rules call for."""

from collections import defaultdict

import numpy as np

from pmuplace.base.arrays import Bools, Complexes
from pmuplace.readers.grid import Lines, tee_section


def hanging_admittance(lines: Lines) -> Complexes:
    """What each line that is open at one end draws at the other."""
    at_from = lines.closed[:, 0]
    near = np.where(at_from, lines.shunt[:, 0], lines.shunt[:, 1])
    far = np.where(at_from, lines.shunt[:, 1], lines.shunt[:, 0])
    admittance = near + far / (1 + far * lines.impedance)
    admittance /= np.where(at_from, np.abs(lines.tap) ** 2, 1)
    known: Complexes = np.where(np.isfinite(admittance), admittance, 0)
    return known


def dissolve_stars(lines: Lines, is_star: Bools, shunt: Complexes) -> Lines:
    """Make a branch of each star point that reaches two buses, and drop any that reaches one."""
    legs: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    to_star = np.flatnonzero(is_star[lines.ends[:, 1]])
    for line, (terminal, star) in zip(to_star.tolist(), lines.ends[to_star].tolist(), strict=True):
        legs[star][terminal].append(line)
    if not legs:
        return lines
    lines = _copy(lines)
    keep = np.ones(len(lines.ends), np.bool_)
    for star, by_terminal in legs.items():
        for first, *others in by_terminal.values():
            for other in others:  # the halves of a centre-tapped winding
                impedance = lines.impedance
                impedance[first] = 1 / (1 / impedance[first] + 1 / impedance[other])
                lines.shunt[first] += lines.shunt[other]
                lines.phases[first] |= lines.phases[other]
                keep[other] = False
        first, *others = (group[0] for group in by_terminal.values())
        if not others:
            inner = shunt[star] + lines.shunt[first, 1]
            lines.shunt[first, 1], lines.closed[first, 1], keep[first] = inner, False, False
            leg = lines.only(np.arange(len(keep)) == first)
            shunt[lines.ends[first, 0]] += hanging_admittance(leg)[0]
        elif len(others) == 1:
            _join_legs(lines, first, others[0], shunt[star])
            keep[others] = False
    return lines.only(keep)


def _join_legs(lines: Lines, near: int, far: int, at_star: complex) -> None:
    """Turn the leg `near` into the branch that it and the leg `far` amount to."""
    middle = at_star + lines.shunt[near, 1] + lines.shunt[far, 1]
    tee = tee_section(lines.impedance[near], middle, lines.impedance[far])
    section = tee._replace(
        shunt_from=tee.shunt_from + lines.shunt[near, 0],
        shunt_to=tee.shunt_to + lines.shunt[far, 0],
    ).behind(lines.tap[near], lines.tap[far])
    lines.ends[near, 1] = lines.ends[far, 0]
    lines.phases[near, 1] = lines.phases[far, 0]
    lines.impedance[near], lines.tap[near] = section.impedance, section.tap
    lines.transformer[near] |= lines.transformer[far]
    lines.shunt[near] = section.shunt_from, section.shunt_to


def merge_banks(lines: Lines, is_star: Bools) -> Lines:
    """Make one circuit of units that join the same buses on different phases."""
    if not lines.unit.any():
        return lines
    # Most units are the only branch between their buses.
    _, pair, circuits = np.unique(
        lines.ends.min(axis=1) * len(is_star) + lines.ends.max(axis=1),
        return_inverse=True,
        return_counts=True,
    )
    has_company = (circuits[pair] > 1) | is_star[lines.ends[:, 1]]
    units = np.flatnonzero((lines.unit != 0) & has_company).tolist()
    ends, bits = lines.ends.tolist(), lines.unit.tolist()
    parts: dict[int, list[int]] = defaultdict(list)  # a unit is one line, or the legs of a star
    for line in units:
        parts[-1 - ends[line][1] if is_star[ends[line][1]] else line].append(line)
    banks: dict[frozenset[int], list[list[list[int]]]] = defaultdict(list)
    for unit in parts.values():
        unit.sort(key=lambda line: ends[line][0])
        buses = frozenset(node for line in unit for node in ends[line] if not is_star[node])
        for bank in banks[buses]:
            if not any(bits[other[0]] & bits[unit[0]] for other in bank):
                bank.append(unit)
                break
        else:
            banks[buses].append([unit])
    lines = _copy(lines)
    keep = np.ones(len(ends), np.bool_)
    for bank in (bank for parallel in banks.values() for bank in parallel if len(bank) > 1):
        for first, *others in zip(*bank, strict=True):
            alike = [first, *(line for line in others if ends[line][0] == ends[first][0])]
            for values in (lines.impedance, lines.shunt, lines.tap):
                values[first] = values[alike].mean(axis=0)
            for line in others:
                lines.phases[first] |= lines.phases[line, :: 1 if line in alike else -1]
            keep[others] = False
    return lines.only(keep)


def _copy(lines: Lines) -> Lines:
    return Lines._make(column.copy() for column in lines)
