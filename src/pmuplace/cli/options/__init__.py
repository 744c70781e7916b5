"""The groups of options that commands share."""

from typing import Annotated

from typer import Option

from pmuplace.cli.options.grid import GridOptions, Opened
from pmuplace.cli.options.search import Narrowing, SearchOptions, result_of
from pmuplace.cli.options.study import RuleOptions, StudyOptions

__all__ = [
    "GridOptions",
    "Json",
    "Narrowing",
    "Opened",
    "RuleOptions",
    "SearchOptions",
    "StudyOptions",
    "result_of",
]

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
