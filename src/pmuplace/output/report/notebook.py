"""A result as a notebook shows it."""

from html import escape

from pmuplace.base.wording import brief, counted, listed, printable
from pmuplace.output.summary import caveat, choice_in_words, headline
from pmuplace.results.result import Result

_MOST_BUSES, _MOST_CHOICES = 60, 12
_CELL = 'style="text-align:left;vertical-align:top;padding:.2em .6em"'
_ALARM = "padding:.5em .8em;background:#b3261e;color:#fff;font-weight:bold"


def summary_html(best: Result) -> str:
    """The study, the optimum, the classes and the first subnetworks, with no script."""
    network, study = best.network, best.study
    size = counted(len(network.buses), "bus")
    parts = [f"<p><b>{_text(network.name)}</b>, {size}: {study.describe()}.</p>"]
    if warning := caveat(best):
        parts.append(f'<p style="{_ALARM}">{warning}</p>')
    if best:
        parts += [f"<p><b>{headline(best)}</b></p>", _classes(best), _choices(best)]
    else:
        parts.append(f"<p><b>No placement {'found ' * bool(warning)}fits the conditions.</b></p>")
    # These classes keep MathJax away from names such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _classes(best: Result) -> str:
    given = {*best.study.installed, *best.study.forbid}
    classes = {
        "Installed": best.study.installed,
        "Primary: always a PMU": [bus for bus in best.primary if bus not in given],
        "Uncertain: sometimes": best.uncertain,
        "Undecided: not proved": [bus for bus in best.undecided if bus not in given],
        "Trivial: never": [bus for bus in best.trivial if bus not in given],
        "Forbidden": best.study.forbid,
    }
    rows = [
        (title, f"{len(buses):,}", listed(buses, _MOST_BUSES))
        for title, buses in classes.items()
        if buses
    ]
    return _table(("Class", "Buses", "Names"), rows)


def _choices(best: Result) -> str:
    rows = [
        (f"S{number}", "at least " * (not s.complete) + brief(s.count), choice_in_words(s))
        for number, s in enumerate(best.subnetworks[:_MOST_CHOICES], 1)
    ]
    if (more := len(best.subnetworks) - _MOST_CHOICES) > 0:
        rows.append((f"and {more:,} more", "", ""))
    return _table(("Subnetwork", "Options", "PMUs at"), rows) if rows else ""


def _table(titles: tuple[str, str, str], rows: list[tuple[str, str, str]]) -> str:
    head = "".join(f"<th {_CELL}>{title}</th>" for title in titles)
    body = ("".join(f"<td {_CELL}>{_text(cell)}</td>" for cell in row) for row in rows)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in body)}</table>"


def _text(text: str) -> str:
    return escape(printable(text))
