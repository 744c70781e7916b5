"""A result as a notebook shows it."""

from html import escape

from pmuplace.base.wording import brief, counted, first_few, plural, printable
from pmuplace.output.report import marks
from pmuplace.output.report.drawing import is_one_choice
from pmuplace.output.report.legend import class_meanings, title
from pmuplace.output.summary import caveat, choice_in_words, counted_in, remarks, wiring_legend
from pmuplace.results.result import Result

_MOST_NAMES, _MOST_CHOICES = 60, 12
_CELL = 'style="text-align:left;vertical-align:top;padding:.2em .6em;min-width:6em"'
_ALARM = "padding:.5em .8em;background:#b3261e;color:#fff;font-weight:bold"


def summary_html(best: Result) -> str:
    """The study, the optimum, the classes and the first subnetworks, with no script."""
    network, study = best.network, best.study
    size = counted(len(network.buses), "bus")
    parts = [f"<p><b>{_text(network.name)}</b>, {size}: {_text(study.describe())}.</p>"]
    if warning := caveat(best):
        parts.append(f'<p style="{_ALARM}">{_text(warning)}</p>')
    if best:
        parts.append(f"<p><b>{_text(title(best))}</b></p>")
        parts += [f"<p>{_text(remark)}</p>" for remark in remarks(best)]
        parts += [_classes(best), _choices(best)]
        if wiring := wiring_legend(study.catalogue, best[0]):
            parts.append(f"<p>{_text(wiring)}</p>")
    else:
        parts.append(f"<p><b>No placement {'found ' * bool(warning)}fits the conditions.</b></p>")
    # These classes keep MathJax away from names such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _classes(best: Result) -> str:
    study, sites, meanings = best.study, best.study.catalogue, class_meanings(best)
    given = {*study.installed, *study.forbid}
    classes = {
        marks.INSTALLED: study.installed,
        marks.PRIMARY: [site for site in best.primary if site not in given],
        marks.UNCERTAIN: best.uncertain,
        marks.UNDECIDED: [site for site in best.undecided if site not in given],
        marks.TRIVIAL: [site for site in best.trivial if site not in given],
        marks.FORBIDDEN: study.forbid,
    }
    if study.channels:  # most of these are other wirings of a bus that does get a PMU
        meanings[marks.TRIVIAL] = "never chosen"
    rows = []
    for kind, names in classes.items():
        # Labels take room, which goes to the sites that may be bought.
        labelled = kind >= marks.UNDECIDED and bool(best.network.labels)
        titles = [*sites.titles(names[:_MOST_NAMES]), *names[_MOST_NAMES:]] if labelled else names
        what = f"{marks.MARKS[kind].name.capitalize()}: {meanings[kind]}"
        if is_one_choice(best) and kind in (marks.PRIMARY, marks.TRIVIAL):
            what = class_meanings(best)[kind].capitalize()
        listing = first_few(titles, _MOST_NAMES * (1 + labelled))
        if names:
            rows.append((what, f"{len(names):,}", listing))
    noun = "site" if counted_in(sites) == "site" else sites.noun
    return _table(("Class", plural(noun).capitalize(), "Names"), rows)


def _choices(best: Result) -> str:
    rows = [
        (f"S{number}", "at least " * (not s.complete) + brief(s.count), choice_in_words(s))
        for number, s in enumerate(best.subnetworks[:_MOST_CHOICES], 1)
    ]
    if (more := len(best.subnetworks) - _MOST_CHOICES) > 0:
        rows.append((f"and {more:,} more", "", ""))
    return _table(("Subnetwork", "Options", "Choose"), rows) if rows else ""


def _table(titles: tuple[str, str, str], rows: list[tuple[str, str, str]]) -> str:
    head = "".join(f"<th {_CELL}>{title}</th>" for title in titles)
    body = ("".join(f"<td {_CELL}>{_text(cell)}</td>" for cell in row) for row in rows)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in body)}</table>"


def _text(text: str) -> str:
    return escape(printable(text))
