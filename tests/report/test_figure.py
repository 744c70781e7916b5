"""The figure, the notebook's summary and the command."""

import re
import sys
from html import unescape
from xml.etree import ElementTree

import command_line
import matplotlib as mpl
import pytest
from brute_force import network_of
from matplotlib.figure import Figure
from sources import ROOT

import pmuplace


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
    assert {"transformer's star point", "1 installed: a PMU is there"} <= set(texts(figure))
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
