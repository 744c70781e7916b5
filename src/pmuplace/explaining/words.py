"""What an explanation says of a site, for a manager. It claims only what is proved."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np

from pmuplace.base.wording import counted, listed, plural
from pmuplace.checker.coverage import Coverage
from pmuplace.checker.faults import Faults
from pmuplace.checker.reasons import Reasons
from pmuplace.explaining.entries import SiteEntry
from pmuplace.output.summary import amount
from pmuplace.study.study import Study

_MOST_CHANGES = 6  # named in a sentence


class SiteWords:
    """Sentences on the sites of one study. Unless `whole`, long lists in them are cut."""

    def __init__(self, study: Study) -> None:
        self._study, self._sites, self._reasons = study, study.catalogue, Reasons(study)

    def subject(self, entry: SiteEntry) -> str:
        return self._reasons.subject(entry.site, "The" if entry.in_placement else "A")

    def needed_for(self, entry: SiteEntry, whole: bool) -> str:
        """`to see bus 8`; empty if the site is not needed."""
        if not entry.needed_for:
            return ""
        return self._reasons.needed_for(entry.site, entry.needed_for, whole=whole)

    def standing(self, entry: SiteEntry, whole: bool) -> str:
        """What a site is: `needed to see bus 8`, or `not in the plan`."""
        if not entry.in_placement:
            return "not in the plan"
        is_installed = self._study.is_installed[self._sites.position[entry.site]]
        if need := self.needed_for(entry, whole):
            return f"installed, and needed {need}" if is_installed else f"needed {need}"
        return f"{'installed' if is_installed else 'in the plan'}, but not needed to see any bus"

    def alternative(self, entry: SiteEntry, whole: bool) -> str:
        """What the best plan without a site, or with one outside the placement, comes to."""
        side = "without" if entry.in_placement else "with"
        if entry.extra_cost is None:
            if entry.exact:
                return self._impossible(entry, whole)
            return f"No plan {side} it was found in the time, nor shown to be impossible."
        steps = self._steps(entry, whole)
        if not entry.extra_cost and not entry.missing_sori:
            return f"A plan {side} it is just as good{steps}."
        plan = "the best plan" if entry.exact else "the best plan found so far"
        return f"{side.capitalize()} it {plan} {self._difference(entry)}{steps}."

    def price(self, entry: SiteEntry) -> str:
        """The alternative in a word or two."""
        if entry.extra_cost is None:
            impossible = "unavoidable" if entry.in_placement else "not allowed"
            return impossible if entry.exact else "unknown"
        if not entry.extra_cost:
            if not entry.missing_sori:
                return "free to avoid" if entry.in_placement else "just as good"
            return f"same cost, SORI {-entry.missing_sori:+,}"
        figure = f"{entry.extra_cost:+,f}"
        if not self._study.priced:
            figure += f" {plural(self._sites.unit, abs(int(entry.extra_cost)))}"
        return figure if entry.exact else f"at most {figure}"

    def _impossible(self, entry: SiteEntry, whole: bool) -> str:
        if not entry.in_placement:
            bar = "forbidden" if entry.site in self._study.forbid else "outside the candidate buses"
            return f"It is {bar}, so no plan has it."
        site = self._sites.position[entry.site]
        faults = [fault for own in self._with_every_site for fault in own.without(site)]
        need = self._reasons.needed_for(entry.site, faults, whole=whole)
        if need == self.needed_for(entry, whole):
            need = "for that"
        return f"It cannot be avoided: all other allowed sites together are not enough {need}."

    @cached_property
    def _with_every_site(self) -> list[Faults]:
        allowed = np.flatnonzero(~self._study.is_forbidden)
        return [Faults(Coverage(scenario, allowed)) for scenario in self._study.scenarios]

    def _difference(self, entry: SiteEntry) -> str:
        """`costs 131,500 more`, `needs 1 PMU more`, or `costs the same, with SORI lower by 2`."""
        extra, missing = entry.extra_cost or Decimal(0), entry.missing_sori or 0
        if not extra:
            way = "lower" if missing > 0 else "higher"
            return f"costs the same, with SORI {way} by {abs(missing):,}"
        if self._study.priced:
            return f"costs {amount(extra.copy_abs())} {'more' if extra > 0 else 'less'}"
        size = counted(abs(int(extra)), self._sites.unit)
        return f"needs {size} {'more' if extra > 0 else 'fewer'}"

    def _steps(self, entry: SiteEntry, whole: bool) -> str:
        """`: add 3 and 5, and drop 4`, which leaves out the site itself."""

        def named(sites: Sequence[str]) -> str:
            titles = [self._reasons.site(site) for site in sites if site != entry.site]
            is_short = whole or len(titles) <= _MOST_CHANGES
            return listed(titles, len(titles) if is_short else _MOST_CHANGES - 2)

        changes = ("add", named(entry.add)), ("drop", named(entry.remove))
        steps = [f"{verb} {sites}" for verb, sites in changes if sites]
        return f": {', and '.join(steps)}" if steps else ", with no other change"
