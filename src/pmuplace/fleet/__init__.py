"""`batch`: many networks under one or more studies, into one table."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Unpack

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT
from pmuplace.fleet.rows import BatchRow
from pmuplace.study.study import StudyKeywords

if TYPE_CHECKING:
    from concurrent.futures import Executor

Name = str | os.PathLike[str]
Studies = Name | Iterable[Name] | Mapping[str, Name | StudyKeywords]


def batch(
    sources: Name | Iterable[Name],
    out: Name,
    *,
    studies: Studies = (),
    executor: "Executor | None" = None,
    jobs: int | None = None,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    encoding: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    **study: Unpack[StudyKeywords],
) -> list[BatchRow]:
    """Solve each network under each study, and return the rows of `out`/table.csv.

    A bad file, an infeasible study or a lost worker is told in its own row. Rows that `out`
    already holds for the same input are kept, so a second call does only what is missing or
    changed. Ctrl-C raises `KeyboardInterrupt` once the finished rows are written.

    Args:
        sources: Grid files, folders to search, saved results and built-in names.
        out: The folder for the table and the saved results.
        studies: TOML files, or a mapping from each study's name to its file or its keywords.
            Study keywords given to `batch` itself override those of every study.
        executor: Where to run, in place of local processes. Its workers are sent the files.
        jobs: The most jobs at once. By default, one for each core or worker.
        format, columns, encoding: As for `read`, for every file.
        method, time_limit, memory_limit: As for `solve`, for each row.

    Raises:
        InputError: A study, an option or `out` is at fault, whatever the network.
    """
    from pmuplace.fleet.job import Settings
    from pmuplace.fleet.run import run_batch
    from pmuplace.fleet.studies import named_studies

    settings = Settings(format, columns, method, time_limit, memory_limit, encoding)
    return run_batch(
        sources, out, named_studies(studies, study, "the call"), settings, executor, jobs
    )
