"""Test all placements of a family against the forts at once.

Only what the primary sites leave unresolved can fail, and that falls into regions. Each is tested
by branching on the uncertain sites near its targets, until these are resolved or surely are not.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import Row
from pmuplace.observability.finder import FortFinder, Nodes

_ROWS_PER_REGION = 24  # enough to move on with; the next round finds those that still matter
_OVERLAP = 0.9  # the share of a region that must lie in another, for the two to be tested as one


class _Doubt(NamedTuple):
    """Some placements of the family, and the targets in a region that they may not resolve."""

    region: Nodes
    targets: Nodes
    chosen: frozenset[int]  # the uncertain sites that they all have
    choices: dict[int, Diagram | None]  # by their place, what is left of those that were narrowed


def rows_broken_within(family: Family, finder: FortFinder, budget: Budget) -> set[Row]:
    """Some rows that a placement of the family breaks, if one breaks any."""
    test, rows = _FamilyTest(family, finder, budget), set[Row]()
    asked = frozenset(np.flatnonzero(finder.asked).tolist())
    for doubt in test.narrowed(_Doubt(frozenset(finder.nodes.tolist()), asked, frozenset(), {})):
        rows.update(islice(test.broken_rows(doubt), _ROWS_PER_REGION))
    return rows


class _FamilyTest:
    def __init__(self, family: Family, finder: FortFinder, budget: Budget) -> None:
        self._family, self._finder, self._budget = family, finder, budget
        self._uncertain = finder.sites.only(family.varied[finder.sites.item]).lists()  # per node

    def broken_rows(self, doubt: _Doubt) -> Iterator[Row]:
        family, finder = self._family, self._finder
        waiting, seen = [doubt], set()
        while waiting:
            self._budget.insist()
            region, targets, chosen, narrowed = doubt = waiting.pop()
            sites = {j for node in region for j in self._uncertain[node]}
            places = sorted({family.choice_of[j] for j in sites})
            choices = {place: narrowed.get(place, family.choices[place]) for place in places}
            shapes = tuple(choice and choice.nodes.tobytes() for choice in choices.values())
            if (state := (region, targets, chosen & sites, shapes)) in seen:
                continue
            seen.add(state)
            open_sites = {j for own in choices.values() if own for j in own.columns} & sites
            if not open_sites:
                cover, within, asked = self._arrays(doubt)
                yield from finder.rows(finder.broken_by(cover, self._budget, within, asked))
                continue
            for site, own in self._branches(doubt, open_sites):
                for side in self._sides(_Doubt(region, frozenset(own), chosen, choices), site):
                    waiting += self.narrowed(side)

    def narrowed(self, doubt: _Doubt) -> list[_Doubt]:
        """What stays in doubt with the sites that are chosen."""
        cover, within, asked = self._arrays(doubt)
        regions = _merged(self._finder.regions(cover, self._budget, within, asked))
        return [doubt._replace(region=own, targets=own & doubt.targets) for own in regions]

    def _branches(self, doubt: _Doubt, open_sites: set[int]) -> Iterable[tuple[int, list[int]]]:
        """Sites to branch on, each for the targets whose nearest open site is in the same choice.

        Targets that are far apart are so spared each other's branches.
        """
        choice_of, branches = self._family.choice_of, dict[int, tuple[int, list[int]]]()
        for target in sorted(doubt.targets):
            nodes = self._finder.equations.linked([target], doubt.region.__contains__)
            near = (j for node in nodes for j in self._uncertain[node] if j in open_sites)
            site = next(near, min(open_sites))
            branches.setdefault(choice_of[site], (site, []))[1].append(target)
        return branches.values()

    def _sides(self, doubt: _Doubt, site: int) -> Iterator[_Doubt]:
        """The placements with an open site, and those without it."""
        choice = doubt.choices[place := self._family.choice_of[site]]
        assert choice is not None
        for value in True, False:
            kept = choice.given({site: value})
            assert kept is not None
            settled, rest = kept.settled()
            yield doubt._replace(
                chosen=doubt.chosen.union(settled), choices={**doubt.choices, place: rest}
            )

    def _arrays(self, doubt: _Doubt) -> tuple[Bools, Ints, Bools]:
        """The sites that all its placements have, its region, and its targets."""
        cover, asked = self._family.always.copy(), np.zeros_like(self._finder.asked)
        cover[list(doubt.chosen)] = asked[list(doubt.targets)] = True
        return cover, np.array(sorted(doubt.region), np.int64), asked


def _merged(regions: Iterable[Nodes]) -> list[Nodes]:
    """With each region that lies nearly all in a larger one made part of that."""
    merged: list[set[int]] = []
    holding: dict[int, list[int]] = {}  # for each node, the places of those that it came with
    for region in sorted(regions, key=lambda own: (-len(own), sorted(own))):
        overlaps = Counter(place for node in region for place in holding.get(node, ()))
        place, shared = max(overlaps.items(), key=lambda pair: pair[1], default=(0, 0))
        if shared >= _OVERLAP * len(region):
            merged[place] |= region
        else:
            for node in region:
                holding.setdefault(node, []).append(len(merged))
            merged.append(set(region))
    return list(map(frozenset, merged))
