"""What people call each site, where a drawing or a sentence has no room for name and label."""

from collections import Counter
from collections.abc import Sequence

from pmuplace.study.sites import Sites


def short_titles(sites: Sites) -> Sequence[str]:
    """For each site: a substation's label, with its name too if others share it; else its name."""
    if sites.kind == "buses":
        return sites.names
    labels = ["" if added else sites.label(site) for site, added in enumerate(sites.added)]
    uses = Counter(labels)
    return [
        f"{label} ({name})" if label and uses[label] > 1 else label or name
        for label, name in zip(labels, sites.names, strict=True)
    ]
