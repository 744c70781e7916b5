"""Where the parts of a bus lie in a state that splits it, or fuses it with another.

A bus is known by its name, and by the old names of all that closed switches join to it. Another
state may group the same names into other buses.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.ragged import Ragged, distinct
from pmuplace.network import Network
from pmuplace.study.states import Match


class Grouping(NamedTuple):
    """Every name and old name of a state, and its bus in each of the two networks."""

    names: tuple[str, ...]
    in_main: Ints  # -1 where the main network lacks the name
    in_state: Ints


def grouping(main: Network, match: Match) -> Grouping:
    state = match.network
    if not main.aliases and not state.aliases:
        return Grouping(state.buses, match.origin, np.arange(len(state.buses)))
    names = (*state.buses, *state.aliases)
    in_main = main.find(names)
    if state.format == "opendss":  # which gives its names in lower case
        lowered = {name.lower(): name for name in (*main.aliases, *main.buses)}
        missing = np.flatnonzero(in_main < 0)
        in_main[missing] = main.find([lowered.get(names[at], names[at]) for at in missing.tolist()])
    return Grouping(names, in_main, state.find(names))


def bus_parts(main: Network, match: Match) -> Ragged:
    """For each main bus, the buses of the state that hold some part of it."""
    _, bus, node = grouping(main, match)
    size = len(match.origin)
    return Ragged.of_pairs(
        len(main.buses), *np.divmod(distinct((bus * size + node)[bus >= 0]), size)
    )


def first_circuits_between(state: Network, near: Ragged, far: Ragged) -> Ints:
    """For each pair of lists of nodes, the first branch from one to the other; -1 if none."""
    ends = far.take(near.owner)
    branch = state.first_circuits(near.item[ends.owner], ends.item)
    none = len(state.branches.ends)
    first = np.full(len(near), none)
    np.minimum.at(first, near.owner[ends.owner][branch >= 0], branch[branch >= 0])
    return np.where(first < none, first, -1)
