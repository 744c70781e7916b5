"""A statement in a case file is applied or refused, and never skipped."""

import random
import shutil
import subprocess

import pytest
from readers.support import refusal

import pmuplace

RING = """function mpc = ring
mpc.baseMVA = 100;
mpc.bus = [(1:5)', [3; 1; 1; 1; 1], zeros(5, 11)];
mpc.gen = [1 10 0 9 -9 1 100 1 100 0];
mpc.branch = [(1:5)', [2:5 1]', zeros(5, 1), (1:5)', zeros(5, 6), ones(5, 1), zeros(5, 2)];
"""
OPEN = "mpc.branch(5, 11) = 0"


def closed(path):
    """The rows of RING's branches that are in service. Each has its number for a reactance."""
    return [round(x) for x in pmuplace.read(path).branches.impedance.imag.tolist()]


OPENING = [
    f"if 0\nelse {OPEN};\nend",
    f"if (1) {OPEN}; end",
    f"if 0, x = 1; elseif 2 > 1 {OPEN}; else x = 2; end",
    f"if nargin < 1 || other(), {OPEN}; end",
    f"if ~isfield(mpc, 'dcline') && ~exist('x', 'var'), {OPEN}; end",
    f"if other(1), {OPEN}; else, {OPEN}; end",
    "k = 1;\nfor k = 1:5\nend\nmpc.branch(k, 11) = 0;",
    "for (k = 1:9) if k == 5, break, end, end, mpc.branch(k, 11) = 0;",
    "for k = 1:5, if k < 5, continue; end; mpc.branch(k, 11) = 0; end",
    "k = 0; while k < 5, k = k + 1; end; mpc.branch(k, 11) = 0;",
    f"try {OPEN}; catch, end",
    f"try, error('no'); catch problem, {OPEN}; end",
    f"switch 'b'\ncase 'a'\ncase {{'c', 'b'}} {OPEN};\notherwise, mpc.bus = [];\nend",
    f"switch 3, case 1, otherwise {OPEN}; end",
    f"{OPEN}; if 1, return; end\nmpc.branch(1, 11) = 0;",
    f"x = 1', y = 'a;%'; {OPEN} % done",
    f"format long, {OPEN}",
    "mpc.branch(5, ... row\n 11) ...\n = 0;",
    f"%{{\n%{{\n%}}\nmpc.branch(1, 11) = 0;\n%}}\n%{{ no block\n{OPEN};",
    "mpc.('branch')(5, 11) = 0;",
    "name = ['bra' 'nch']; mpc.(name)(5, 11) = 0;",
    "for name = {'branch'}, mpc.(name{1})(5, 11) = 0; end",
    "mpc(1).branch(5, 11) = 0;",
    "mpc . branch (5, 11) = 0;",
    "mpc = setfield(mpc, 'branch', mpc.branch(1:4, :));",
    f"eval('{OPEN};');",
    "[x, mpc.branch(5, 11)] = deal(1, 0);",
    "[~, n] = size(mpc.bus'); mpc.branch(n, end - 2) = 0;",
    "copy = mpc; copy.branch(5, 11) = 0; mpc = copy;",
    "b = mpc.branch; b(end, :) = []; mpc = struct('bus', mpc.bus, 'branch', b);",
    "define_constants; mpc.branch(5, BR_STATUS) = 0;",
    "[a, b, c, d, e, f, g, h, i, j, RATE_A] = idx_brch; mpc.branch(5, RATE_A) = 0;",
    "RATE_A = 11; mpc.branch(5, RATE_A) = 0;",
    "mpc.branch(55) = 0;",
    "mpc.branch(mpc.branch(:, 1) == 5 & mpc.branch(:, 2) == 1, :) = [];",
    "mpc.branch(find(ismember(mpc.branch(:, 1), [5 6])), 11) = 0;",
    "mpc.branch([false(1, 4) true], 11) = 0;",
    "mpc.branch(5, 11) -= 1;",
    "k = 4; k++; mpc.branch(k, 11) = 0;",
    "mpc.branch(5, [10 11]) = [1 -1] + [-1 + 0, 1];",
    "mpc = cut(mpc, 5);\nfunction c = cut(c, row)\nc.branch(row, 11) = 0;",
    "mpc = cut(mpc);\nend\nfunction c = cut(c)\nc.branch(5, 11) = 0;\nend",
    f"function idle\nend\n{OPEN};\nend",
]
HARMLESS = [
    f"if 0, {OPEN}; end",
    f"for k = [], {OPEN}; end",
    f"return\n{OPEN};\nany words at all",
    f"function helper\n{OPEN};\nevalin('caller', 'clear');",
    f"helper(mpc);\nfunction helper(mpc)\n{OPEN};",
    "copy = mpc; copy.branch(5, 11) = 0; copy = other(copy);",
    "mpc.branch(other(1), 6:8) = other(2);",
    "for k = 1:other(1), mpc.gen(k, 9) = mpc.gen(k, 9) * 2; mpc.notes{k} = 'x'; end",
    "while other(1), x = other(2); if x, break; end; end",
    "if other(1), error('no'); end",
    "try, r = runpf(mpc); catch e, disp(e.message); end",
    "mpc.gencost = [1 2; 3]; mpc.if.map = other(1); mpc.reserves.zones(2, :) = 1;",
    "mpc = rmfield(setfield(mpc, 'note', other(1)), 'note');",
    "mpc.('gencost') = other(1); [mpc.a, mpc.b] = other(2);",
    "z = 3 + 4i; f = @(x) x.^2; data = load('costs.mat'); s = \"it's\";",
    "figure; plot(mpc.bus(:, 3), LineWidth=2); hold on; warning off all; close all; tic",
    "x = 1; clear x; clearvars -except mpc",
    "mpc.branch(1, :) = [1 2 0 1 0 other(1) 0 0 0 0 1 0 0];",
    "global verbose; verbose = other(1); mpc.bus, mpc",
    "for k = 1:1e5, x = k; end",
]
UNKNOWN = [
    f"if other(1), {OPEN}; end",
    f"if other(1), else {OPEN}; end",
    f"if other(1), return; end; {OPEN};",
    f"while other(1), {OPEN}; end",
    f"switch other(1), case 1, {OPEN}; end",
    f"try, other(1); {OPEN}; end",
    f"try, x = [1 2] + [1 2 3]; catch, {OPEN}; end",
    f"try, if other(1), error('no'); end; catch, {OPEN}; end",
    "k = 1; for k = other(1), end; mpc.branch(k, 11) = 0;",
    "a = 1; b = 1; while other(1), a = b; b = 0; end; mpc.branch(5, 11) = a;",
    "for k = 1:5, if other(k), break; end; end; mpc.branch(k, 11) = 0;",
    "BR_STATUS = other(1); mpc.branch(5, BR_STATUS) = 0;",
    "mpc.branch(5, other(1)) = 0;",
    "mpc.branch(other(1), :) = [];",
    "mpc.branch(:, 6) = other(1); mpc.branch(mpc.branch(:, 6) > 0, 11) = 0;",
    "mpc.branch(:, 12) = other(1); mpc.branch(:, 6) = [];",
    "mpc.branch = [mpc.branch; other(1)];",
    "c = {5, 11}; mpc.branch(c{:}) = 0;",
    "mpc.(other(1)) = [];",
    "mpc = setfield(mpc, 'branch', {5, 11}, 0);",
    "mpc = ext2int(mpc);",
    "mpc = loadcase('case9'); mpc.baseMVA = 100;",
    "[x, mpc] = other(mpc);",
    "[x, mpc.branch] = other(mpc);",
    "mpc(2) = mpc;",
    "mpc.dcline = other(1);",
    "mpc.storage = other(1);",
    "if other(1), mpc.switch = [1 2 0 0 1 9 1]; end",
    "eval(other(1))",
    f"x = evalc('{OPEN}');",
    f"cellfun(@eval, {{'{OPEN}'}});",
    f"x = feval('eval', '{OPEN}');",
    f"x = ({OPEN});",
    "outages",
    "outages();",
    "if other(1), outages; end",
    "run outages.m",
    "load('outages.mat')",
    "system('touch gone')",
    "error('unfinished')",
    "global mpc; other(1);",
    f"x = cut(1);\nfunction x = cut(y)\n{OPEN}; x = 1;\nend\nend",
    "x = a(1);\nfunction x = a(y)\nx = b(y);\nfunction x = b(y)\nassignin('caller', 'mpc', y);",
    "mpc = again(mpc);\nfunction c = again(c)\nc = again(c);",
    "while 1, mpc.branch(5, 11) = 1 - mpc.branch(5, 11); end",
    "mpc.branch(1e9, 1e9) = 1;",
]


@pytest.mark.parametrize("code", OPENING)
def test_code_is_applied(write, code):
    assert closed(write("ring.m", RING + code)) == [1, 2, 3, 4]


@pytest.mark.parametrize("code", HARMLESS)
def test_code_that_cannot_bear_on_the_grid_is_passed_over(write, code):
    assert closed(write("ring.m", RING + code)) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("code", UNKNOWN)
def test_code_that_may_change_the_grid_is_refused_with_its_line(write, code):
    assert "ring.m, line 6: " in refusal(write("ring.m", RING + code))


def test_the_case_is_what_the_function_returns(write):
    text = RING.replace("mpc = ring", "out = ring") + f"out = mpc; {OPEN}; out.branch(1, :) = [];"
    assert closed(write("ring.m", text)) == [2, 3, 4, 5]


def test_a_script_may_give_its_case_any_name(write):
    script = RING.partition("\n")[2].replace("mpc", "grid")
    assert "line 5" in refusal(write("ring.m", script + "old = grid; grid = other(grid);"))
    assert "several cases" in refusal(write("ring.m", script + "b = grid; b.branch(5, 11) = 0;"))


def random_code(rng, depth=0):
    """Statements on rows `a` and `b`. The reader cannot know `other`, which doubles its input."""
    pick = rng.choice

    def row():
        return pick(["a", "b", "a", "b", "2", "5", "max([a b])", "6 - a", "v(2)", "v(end)"])

    def condition():
        return pick(
            [f"{row()} {pick(['<', '==', '~=', '>='])} {row()}"] * 4
            + [f"mpc.branch({row()}, 11)", "v > 1", "any(v == a) && ~isempty(v)", "other(a) > 5"]
        )

    def block():
        return pick([", ", "\n", "; ", " % note\n"]) + random_code(rng, depth + 1) + "\n"

    risks = ["x = v(3);", "error('no');", "x = 1;"]
    simple = [
        lambda: f"{pick('ab')} = {row()}",
        lambda: f"[a, b] = deal({row()}, {row()})",
        lambda: (
            f"v = {pick(['[a b 3]', '[a; b]', '[b +1]', '5:-2:1', 'v([2 1])', '[v(1) - 0, a]'])}"
        ),
        lambda: f"v({pick('12')}) = {row()}",
        lambda: (
            f"mpc.branch({pick([row(), 'v', 'a:b', 'end'])}, {pick(['11', '6'])}) = {pick('001')}"
        ),
        lambda: f"mpc.('branch')({row()} + 50) = {condition().replace('v > 1', 'true')}",
        lambda: f"mpc.branch(mpc.branch(:, {pick('126')}) == {row()}, 11) = 0",
        lambda: f"mpc.branch([a b], [6 11]) = mpc.branch([b a], {pick(['[6 11]', '[11 6]'])})",
        lambda: f"mpc.branch({row()}, 7) = other(a)",
        lambda: "mpc.branch(end + 1, :) = [a, 6 - a + (a == 3), 0 9 0 0 0 0 0 0 1 0 0]",
        lambda: pick(["kept = mpc", "mpc = kept", "mpc = flip_row(mpc, a)", "b = other(1)"]),
    ]
    nested = [
        lambda: f"if {condition()}{block()}end",
        lambda: f"if {condition()}{block()}elseif {condition()}{block()}else {block()}end",
        lambda: f"for {pick('ab')} = {pick(['1:3', '[4 2]', '1:other(1)'])}{block()}end",
        lambda: (
            f"for k = 1:3{block()}if {condition()}, {pick(['break', 'continue'])}; end{block()}end"
        ),
        lambda: f"n{depth} = 0; while n{depth} < 2 && a > 1, n{depth} = n{depth} + 1;{block()}end",
        lambda: f"switch {row()}\ncase 2{block()}case {{1, 5}}{block()}otherwise {block()}end",
        lambda: f"try\n{block()}{pick(risks)}{block()}catch\n{block()}end",
        lambda: f"if {condition()}, return; end",
    ]
    choices = simple + nested * (depth < 2)
    return pick(["; ", ";\n"]).join(pick(choices)() for _ in range(rng.randint(1, 3))) + ";"


def compare_with_octave(folder, seeds):
    """How many random cases were read, each as Octave runs it."""
    (folder / "other.m").write_text("function y = other(x)\ny = 2 * x;\n")
    for seed in seeds:
        rng = random.Random(seed)
        (folder / f"c{seed}.m").write_text(
            RING.replace("ring", f"c{seed}")
            + f"a = 1; b = 4; v = [2 3]; kept = mpc;\n{random_code(rng)}\n{random_code(rng)}\n"
            + "function c = flip_row(c, k)\nc.branch(k, 11) = ~c.branch(k, 11);\n"
        )
    show = "printf('%d ', c.branch(c.branch(:, 11) ~= 0, 4)); printf('\\n');"
    code = f"for s = {seeds[0]}:{seeds[-1]}, c = feval(sprintf('c%d', s)); {show} end"
    run = subprocess.run(["octave-cli", "-qf", "--eval", code], cwd=folder, capture_output=True)
    read = 0
    for seed, line in zip(seeds, run.stdout.decode().splitlines(), strict=True):
        try:
            assert closed(folder / f"c{seed}.m") == list(map(int, line.split())), seed
            read += 1
        except pmuplace.InputError as error:
            assert error.line or not line.split(), seed
    return read


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_random_code_against_octave(tmp_path):
    assert compare_with_octave(tmp_path, range(200)) > 100
