"""The outcome of each step of the hybrid method, told as in the paper's section 4."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import brief, counted, named_buses, plural, wrapped
from pmuplace.covering.family import Family, Status
from pmuplace.network import Network
from pmuplace.output.summary import choice_in_words, headline
from pmuplace.paper.subnetworks import Subnetwork
from pmuplace.results.result import Result
from pmuplace.study.study import Study

_MOST_SETS, _WIDTH = 8, 100


class Steps:
    """Passes lines of text to `explain`."""

    def __init__(self, network: Network, study: Study, explain: Callable[[str], None]) -> None:
        self._network, self._study, self._explain = network, study, explain

    def minimum(self, cover: Bools) -> None:
        least = counted(int(cover.sum()), self._study.catalogue.unit)
        if self._study.priced:
            least = f"a cost of {self._placements(Family(cover, ())).cost}"
        self._say(f"Step 1. Minimum by ILP: {least}.")

    def solutions(self, count: int, distinct: Bools) -> None:
        sori = self._placements(Family(distinct[0], ())).sori
        self._say(
            f"Step 2. Maximum SORI by {count:,} ILPs, with each entry of g raised and lowered by "
            f"0.5: SORI {sori:,}, {counted(len(distinct), 'distinct solution')}."
        )
        for cover in distinct[:_MOST_SETS]:
            self._say(self._names(cover), 1)
        if len(distinct) > _MOST_SETS:
            self._say(f"and {len(distinct) - _MOST_SETS:,} more", 1)

    def classes(self, primary: Bools, uncertain: Bools, trivial: Bools) -> None:
        self._say(f"Step 3. Classification of the {plural(self._study.catalogue.noun)}.")
        for title, buses in ("Primary", primary), ("Uncertain", uncertain), ("Trivial", trivial):
            self._say(f"{title} ({buses.sum():,}): {self._names(buses)}", 1)

    def subnetworks(self, groups: list[Subnetwork], subnetworks: list[Subnetwork]) -> None:
        self._say(
            f"Step 4. Grouping: {counted(len(groups), 'group')} of adjacent uncertain "
            f"{plural(self._study.catalogue.noun)}, "
            f"{counted(len(subnetworks), 'subnetwork')}."
        )
        shared = np.sum([group.buses for group in groups], axis=0) > 1
        for number, (candidates, buses, _) in enumerate(subnetworks, 1):
            size = f"{counted(int(buses.sum()), 'bus')} ({', '.join(self._network.names(buses))})"
            choice = f"{counted(int(candidates.sum()), 'candidate')} ({self._names(candidates)})"
            self._say(f"Subnetwork {number}: {size}, {choice}.", 1)
            own = [group.candidates for group in groups if (group.candidates & candidates).any()]
            if len(own) > 1:
                parts = ", ".join(f"{{{self._names(group)}}}" for group in own)
                overlap = named_buses(self._network.names(shared & buses), len(buses))
                self._say(f"Merged from the groups {parts}, which overlap at {overlap}.", 2)

    def searching(self, subnetworks: int) -> None:
        work = "minimum by ILP, then exhaustive search" if subnetworks else "there is none"
        self._say(f"Step 5. Each subnetwork: {work}.")

    def searched(self, place: int, options: Family) -> None:
        found = self._placements(options)
        if self._study.priced:
            outcome = f"cost {found.cost}; {counted(options.count, 'optimal set')}"
        else:
            combinations = counted(math.comb(len(found.uncertain), found.pmus), "combination")
            size = counted(found.pmus, self._study.catalogue.unit)
            outcome = f"{size}; {brief(options.count)} of {combinations} optimal"
        sets = [f"{{{', '.join(option)}}}" for option in itertools.islice(found, _MOST_SETS)]
        more = ", ..." if options.count > _MOST_SETS else ""
        self._say(f"Subnetwork {place + 1}: {outcome}.", 1)
        self._say(", ".join(sets) + more, 2)

    def summary(self, family: Family) -> None:
        if family.status != Status.COMPLETE:
            self.stopped(5)
            return
        best = self._placements(family)
        self._say(f"Step 6. Summary: {headline(best)}")
        self._say(f"a PMU at each primary {self._study.catalogue.noun} ({len(best.primary):,})", 1)
        for subnetwork in best.subnetworks:
            self._say(choice_in_words(subnetwork), 1)
        self._explain("")

    def stopped(self, step: int) -> None:
        self._say(f"Stopped in step {step}.")
        self._explain("")

    def _placements(self, family: Family) -> Result:
        return Result(self._network, self._study, family)

    def _names(self, sites: Bools) -> str:
        return ", ".join(self._study.catalogue.named(sites)) or "none"

    def _say(self, text: str, depth: int = 0) -> None:
        for line in wrapped(text, _WIDTH, "  " * depth, "  " * depth + "    "):
            self._explain(line)
