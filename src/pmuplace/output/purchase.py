"""The sites of one placement as a table: where each is, what it measures and what it costs."""

from collections.abc import Sequence

import numpy as np

from pmuplace.output.exports import site_columns, site_facts
from pmuplace.output.spreadsheet import Table
from pmuplace.study.study import Study


def purchase_table(study: Study, names: Sequence[str]) -> Table:
    """A row for each of these sites, in the order given."""
    sites = study.catalogue
    facts = site_facts(study, np.array([sites.position[name] for name in names], np.int64))
    rows = [(name, *cells) for name, cells in zip(names, facts, strict=True)]
    return Table("sites", ("bus" if sites.are_buses else "site", *site_columns(study)), rows)
