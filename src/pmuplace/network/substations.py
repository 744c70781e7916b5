"""Substations: those that a file states, and the groups of buses that transformers join."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.network.connected import lowest_connected
from pmuplace.readers.names import numbered

# A word with the marks before it. `ELM345` is two words, but a code such as `V2` is one.
_WORD = re.compile(r"[\W_]*(?:[^\W\d_]{3,}|[^\W_]+(?:\.\d+)?)|.+")
_NO_STEM = re.compile(r"[\W\d_]*(?:bus(?:bar)?|node|[a-z])?[\W\d_]*", re.IGNORECASE)


class Substations(NamedTuple):
    """The substations of a network, in the order of their first buses."""

    names: tuple[str, ...]
    of_bus: Ints  # for each bus, its position in `names`
    stated: int  # how many the file states; the others are inferred


def find_substations(
    buses: Sequence[str], nodes: int, transformers: Ints, stated: Sequence[str]
) -> Substations:
    """The substations, from the ends of the transformers and the name stated for each bus.

    Buses with no stated substation form groups along their transformers. A group joins the stated
    substation that those lead to if there is just one, and is otherwise named by its buses.
    """
    size = len(buses)
    own = np.full(nodes, -1)  # the stated substation of each node
    titles: list[str] = []
    if any(stated):
        titles, codes = numbered(["", *stated])
        titles, own[:size] = titles[1:], codes[1:] - 1
    group = lowest_connected(nodes, transformers[(own[transformers] < 0).all(axis=1)])
    if titles:
        both_ways = np.concatenate([transformers, transformers[:, ::-1]])
        inside, outside = both_ways[(own[both_ways[:, 0]] < 0) & (own[both_ways[:, 1]] >= 0)].T
        lowest, highest = np.full(nodes, len(titles)), np.full(nodes, -1)
        np.minimum.at(lowest, group[inside], own[outside])
        np.maximum.at(highest, group[inside], own[outside])
        own = np.where((own < 0) & (lowest == highest)[group], lowest[group], own)
    key = np.where(own >= 0, nodes + own, group)[:size]
    keys, first, position = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    of_bus = np.argsort(order)[position]
    names = list(map(buses.__getitem__, first[order].tolist()))
    later = np.flatnonzero((first[position] != np.arange(size)) & (own[:size] < 0))
    for bus, place in zip(later.tolist(), of_bus[later].tolist(), strict=True):
        names[place] += f"/{buses[bus]}"
    is_stated = keys[order] >= nodes
    for place in np.flatnonzero(is_stated).tolist():
        names[place] = titles[keys[order[place]] - nodes]
    # Names can clash: a substation called 7 with a bus 7 outside it, or buses 4 and 7 with bus 4/7.
    if (titles or "/" in "".join(buses)) and len(set(names)) < len(names):
        uses = Counter(names)
        for place, name in enumerate(names):
            if uses[name] > 1 and not is_stated[place]:
                names[place] = f"{name} (bus {buses[first[order[place]]]})"
    return Substations(tuple(names), of_bus, len(titles))


def label_stems(
    substations: Substations, labels: Sequence[str], stated: Sequence[str]
) -> tuple[str, ...]:
    """For each inferred substation, the words with which all its buses' labels begin.

    A lone bus's label loses its last word where other substations tell their buses apart by it.
    """
    members: list[list[list[str]]] = [[] for _ in substations.names]
    given = set(stated)
    for place, label in zip(substations.of_bus.tolist(), labels, strict=False):
        if label and substations.names[place] not in given:
            members[place].append(_WORD.findall(label))
    stems = [
        [words[0] for words in takewhile(lambda words: len({*words}) == 1, zip(*own, strict=False))]
        for own in members
    ]
    endings = {
        label[-1]
        for own, stem in zip(members, stems, strict=True)
        for label in own
        if len(label) == len(stem) + 1 > 1
    }
    texts = (
        "".join(stem[:-1] if len(own) == 1 and stem[-1] in endings else stem)
        for own, stem in zip(members, stems, strict=True)
    )
    return tuple("" if _NO_STEM.fullmatch(text) else text for text in texts)
