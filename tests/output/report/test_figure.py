"""The figure, the notebook's summary and the command."""

import re
import sys
from collections import Counter
from html import unescape
from xml.etree import ElementTree

import command_line
import matplotlib as mpl
import pytest
from brute_force import network_of
from hypothesis import assume, given, settings
from matplotlib.figure import Figure
from planning_force import planning_studies
from sources import ROOT

import pmuplace
from pmuplace.output.report.drawing import Drawing


def run(*arguments):
    return command_line.run("report", *arguments)


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_the_figure_names_every_bus_share_and_subnetwork(ieee123):
    figure = ieee123.figure()
    assert isinstance(figure, Figure)
    written = texts(figure)
    assert {*ieee123.network.buses, "S1", "S2", "S3"} <= set(written)
    assert (written.count("50%"), written.count("33%")) == (4, 3)
    marks = {c.get_label(): c.get_offsets() for c in figure.axes[0].collections}
    sizes = {name: len(marks[name]) for name in ("primary", "uncertain", "trivial")}
    assert sizes == {"primary": 42, "uncertain": 7, "trivial": 70}


def test_names_appear_as_typed_whatever_the_settings(awkward, tmp_path):
    with mpl.rc_context({"text.usetex": True}):
        for suffix in "svg", "png", "pdf":
            awkward.report(tmp_path / f"plan.{suffix}")
    written = svg_texts(tmp_path / "plan.svg")
    assert set(awkward.network.buses) <= set(written)
    assert any(text.startswith("</title><i>$y$, 8 buses") for text in written)


def test_a_letter_that_no_font_has_is_reported(tmp_path, caplog):
    best = pmuplace.solve(pmuplace.Network.from_edges([("a", "\U0010fffd")]))
    best.report(tmp_path / "plan.png")
    assert "No installed font" in caplog.text


def test_a_single_bus_and_star_points_are_drawn(tmp_path):
    assert "0" in texts(pmuplace.solve(network_of(1, [])).figure())
    figure = pmuplace.solve(network_of(3, [], [(0, 1, 2)]), installed=0).figure(width=3.5)
    assert {"transformer's star point", "1 installed: there already"} <= set(texts(figure))
    assert figure.get_figwidth() == 3.5


def test_the_command_writes_each_format_the_same_each_time(tmp_path):
    starts = {"html": b"<!doctype", "svg": b"<?xml", "PNG": b"\x89PNG", "pdf": b"%PDF"}
    for name in "ab":
        result = run("seven_bus", *(f"--output={tmp_path / name}.{suffix}" for suffix in starts))
        assert (result.exit_code, result.stdout) == (0, "2 PMUs, SORI 9: 1 optimal placement.\n")
    for suffix, start in starts.items():
        content = (tmp_path / f"a.{suffix}").read_bytes()
        assert content.startswith(start)
        assert content == (tmp_path / f"b.{suffix}").read_bytes()


def test_the_readmes_figure_is_up_to_date(ieee123, tmp_path):
    ieee123.report(tmp_path / "plan.svg")
    assert sorted(svg_texts(ROOT / "docs/ieee123.svg")) == sorted(svg_texts(tmp_path / "plan.svg"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan.docx"], "ends in .html, .svg, .png or .pdf"),
        (["missing/plan.html"], "no such folder"),
        (["plan.svg", "--width", "nan"], "from 3 to 100 inches"),
    ],
)
def test_a_bad_output_is_refused_before_the_grid_is_read(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("absent.m", "-o", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_only_figures_need_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run("ieee33", "-o", tmp_path / "plan.html").exit_code == 0
    assert 'pip install ".[plot]"' in run("ieee33", "-o", tmp_path / "plan.png").stderr


def test_an_unfinished_result_says_so_everywhere(unfinished, tmp_path):
    unfinished.save(tmp_path / "saved.json")
    result = run(tmp_path / "saved.json", "-o", tmp_path / "plan.svg")
    assert result.exit_code == 3
    written = svg_texts(tmp_path / "plan.svg")
    assert written.count("?") == 3
    for text in result.stdout, " ".join(written), unfinished._repr_html_():
        assert "NOT COMPLETE" in text
        assert ": 12 optimal" not in text


def test_no_placement_is_explained(ieee123, tmp_path):
    none = ieee123.where(include=["52", "53"])
    assert "No placement fits" in none._repr_html_()
    with pytest.raises(pmuplace.InputError, match="no placement to draw"):
        none.report(tmp_path / "plan.html")
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_the_classes_and_choices_as_text(ieee123, awkward):
    assert "12 optimal placements" in ieee123._repr_html_()
    assert "one of 62, 63, 64" in ieee123._repr_html_()
    shown = unescape(re.sub("<[^>]*>", " ", awkward._repr_html_()))
    assert all(name in shown for name in [awkward.network.name, *awkward.network.buses])


def test_labels_and_states_stay_text_in_a_notebook_and_a_figure(awkward_facts, tmp_path):
    html = awkward_facts._repr_html_()
    assert "<i>" not in html
    awkward_facts.report(tmp_path / "plan.svg")
    for shown in unescape(html), " ".join(svg_texts(tmp_path / "plan.svg")):
        assert "b (<i>B x 10^2)" in shown
        assert "(<i>state)" in shown


def test_a_notebook_speaks_of_sites(substations, channels, required):
    assert ">Substations<" in pmuplace.solve("ieee14", sites="substations")._repr_html_()
    assert "Here 15&gt;18+23 is a PMU at bus 15" in substations._repr_html_()
    assert ">Sites<" in channels._repr_html_()
    assert "11 buses are asked for" in required._repr_html_()


def marks_of(figure):
    """How many marks of each kind the map has. Those of the legend come first."""
    counts = Counter()
    for drawn in figure.axes[0].collections:
        counts[drawn.get_label()] += len(drawn.get_offsets())
    return counts - Counter(set(counts))


def test_a_substation_has_one_mark_and_its_name(substations, base_install):
    figure = substations.figure()
    marks = marks_of(figure)
    assert marks["primary"] + marks["installed"] == len(substations.primary)
    assert marks["uncertain"] == len(substations.uncertain)
    assert {"Roanoke", "the buses of one substation", "wired already"} <= set(texts(figure))


def test_the_wires_and_shares_of_a_figure_are_those_of_the_placements(channels, base_install):
    drawing, network = Drawing(channels), channels.network
    _, ends = drawing.wires(drawing.diagram.states[0])
    phasors = [row for placement in channels for row in channels.measurements(placement).rows]
    assert {network.names(pair) for pair in ends} == {(r[0], r[2]) for r in phasors if r[2]}
    for bus in {site.partition(">")[0] for site in channels.uncertain}:
        own = {site for site in channels.uncertain if site.partition(">")[0] == bus}
        held = sum(not own.isdisjoint(placement) for placement in channels)
        assert drawing.share(network.index(bus)) == pytest.approx(held / channels.count)


def test_a_figure_shows_what_is_asked_for(required, base_install):
    figure = required.figure()
    legend = {"faint: not among the 11 buses asked for", "1 to be observed twice", "2 flow meters"}
    assert {*legend, "open in another state"} <= set(texts(figure))
    trivial = [c for c in figure.axes[0].collections if c.get_label() == "trivial"]
    faint = sum(len(c.get_offsets()) for c in trivial if c.get_alpha())
    assert faint == len({"12", "13", "14"} & {*required.trivial}) > 0


def test_conditions_are_drawn_as_conditions(ieee123):
    narrowed = ieee123.where(include="52", exclude="62").figure()
    expected = {"required": 1, "ruled out": 1, "primary": 42, "uncertain": 4, "trivial": 71}
    assert {kind: marks_of(narrowed)[kind] for kind in expected} == expected
    chosen = texts(ieee123.where(include=ieee123[7]).figure())
    assert {"45 in this placement", "74 not in this placement"} <= set(chosen)
    assert not any("always" in text or "never" in text for text in chosen)


@settings(max_examples=settings().max_examples // 8)
@given(planning_studies(phases=(False, True), candidates=(False, True)))
def test_any_study_has_a_figure_with_its_sites_counted(base_install, case):
    try:
        best = pmuplace.solve(case[0], **case[1])
    except pmuplace.InfeasibleError:
        assume(False)
    legend = re.findall(r"^(\d+) (\w+):", "\n".join(texts(best.figure())), re.MULTILINE)
    counts = Counter({kind: int(count) for count, kind in legend})
    assert counts["primary"] + counts["installed"] == len(best.primary)
    assert counts["uncertain"] == len(best.uncertain)
