"""What a result says of phases: how many its PMUs have, or that it was solved without them."""

from collections.abc import Iterator

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import listed, named_buses, plural, span
from pmuplace.covering.family import Family
from pmuplace.readers.phases import phase_counts
from pmuplace.results.phase_doubt import doubtful_buses, partly_measured_pairs
from pmuplace.results.result import Result
from pmuplace.study.study import Study

PHASE_COUNTS = {1: "one_phase", 2: "two_phase", 3: "three_phase"}
_MOST_NAMED = 2  # of the doubtful buses, so that the doubt stays short


def site_masks(study: Study) -> Ints:
    """For each site, the phases of its bus; in a substation, of the bus with most of them."""
    buses, phases = study.catalogue.buses, study.main.network.phases
    assert phases is not None
    masks = phases[buses.item]
    most_first = np.lexsort((-phase_counts(masks), buses.owner))
    widest: Ints = masks[most_first[buses.start[:-1]]]
    return widest


def phase_ranges(best: Result) -> dict[str, tuple[int, int]]:
    """The fewest and the most one-, two- and three-phase sites in a placement."""
    phases = phase_counts(site_masks(best.study))
    return {
        name: best.family.span((phases == count).astype(np.int64))
        for count, name in PHASE_COUNTS.items()
    }


def phase_remarks(best: Result) -> Iterator[str]:
    """A sentence or two if phases matter to this result; else none."""
    if best.study.phases and best:
        ranges = phase_ranges(best).items()
        counts = [f"{span(*own)} {name.replace('_', '-')}" for name, own in ranges]
        yield f"The {plural(best.study.catalogue.unit)}: {listed(counts)}."
    if doubt := phase_doubt(best.study, best.family):
        yield doubt


def phase_doubt(study: Study, family: Family) -> str | None:
    """A warning if some of these placements may leave a phase unobserved, or unmeasured."""
    if study.phases and (pairs := partly_measured_pairs(study)):
        return (
            "A channel or flow meter is on the first circuit between two buses, and misses the "
            f"other phases of parallel ones ({listed(pairs, _MOST_NAMED)})."
        )
    if not (buses := doubtful_buses(study, family)):
        return None
    return f"Some phases may be unobserved ({named_buses(buses, _MOST_NAMED)}): add --phases."
