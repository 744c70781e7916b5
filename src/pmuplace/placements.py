"""The public result: the plain one, with methods that save, tabulate and draw it.

Those import their modules when they are called, so that a solve does not wait for them.
"""

import os
import warnings
from typing import TYPE_CHECKING

from pmuplace.base.budget import Budget
from pmuplace.output.spreadsheet import Table
from pmuplace.results.result import Result
from pmuplace.study.naming import each_site
from pmuplace.study.study import Buses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pmuplace.output.report.proposal import Explained, Staged


class Placements(Result):
    """All optimal placements of a study, to count, index, sample and query without listing.

    Unless `status` is complete, it holds only the placements that were found, and the three
    classes hold only the buses for which that is proved.
    """

    def bus_table(self) -> Table:
        """Each bus's class, share, range of BOI, label and kV, for CSV, xlsx or pandas."""
        from pmuplace.output.exports import bus_table

        return bus_table(self)

    def site_table(self) -> Table:
        """Each site's class, share and cost, and what it measures."""
        from pmuplace.output.exports import site_table

        return site_table(self)

    def placement_table(
        self, *, limit: int | None = None, sample: int | None = None, seed: int | None = None
    ) -> Table:
        """The placements, the first `limit` of them, or a uniform `sample`, a row for each."""
        from pmuplace.output.exports import placement_table

        return placement_table(self, limit, sample, seed)

    def measurements(self, placement: Buses, *, equations: bool = False) -> Table:
        """The phasors that these sites measure; with `equations`, meters and balances too."""
        from pmuplace.output.measurements import measurement_table

        return measurement_table(self.study, each_site(self._sites, placement), equations)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network, the study and all placements to one file that `load` opens."""
        from pmuplace.results.saved import save

        save(self, path)

    def export_model(self, path: str | os.PathLike[str]) -> None:
        """Write the study as `.mps` or `.lp`, so that any solver can confirm the least cost.

        With equations, the forts that prove it are found again, which takes about one more solve.
        """
        from pmuplace.output.model_file import NOT_PROVED, write_model

        if not write_model(self, path, Budget()):
            warnings.warn(NOT_PROVED, stacklevel=2)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        width: float | None = None,
        explanation: "Explained | None" = None,
        rollout: "Staged | None" = None,
    ) -> None:
        """Write the page (.html), or the figure (.svg, .png, .pdf) `width` inches wide.

        Given what `explain` or `rollout` returned, it makes the case for their placement.
        """
        from pmuplace.output.report import write_reports

        write_reports(self, [path], width, explanation, rollout)

    def figure(
        self,
        *,
        width: float | None = None,
        explanation: "Explained | None" = None,
        rollout: "Staged | None" = None,
    ) -> "Figure":
        """What `report` draws, as a Matplotlib figure `width` inches wide."""
        from pmuplace.output.report import make_figure

        return make_figure(self, width, explanation, rollout)

    def _repr_html_(self) -> str:
        from pmuplace.output.report.notebook import summary_html

        return summary_html(self)


def load(path: str | os.PathLike[str]) -> Placements:
    """The result that `Placements.save` or `pmuplace solve --save` wrote. Nothing is solved."""
    from pmuplace.results.saved import open_saved

    return open_saved(path, Placements)
