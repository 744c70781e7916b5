"""The compiler is never waited for in vain, and its cache heals."""

import os
import shutil
import subprocess
import sys
import threading

import pytest
from sources import matpower_case

import pmuplace
from pmuplace.base import compiler, jit


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A new process's view of a copy of the cache. Returns the copy, and the fillers started."""
    compiler.load_compiled()
    copy, started = tmp_path / "cache" / "copy", []
    shutil.copytree(compiler._folder(), copy)
    monkeypatch.setattr(compiler, "_folder", lambda: copy)
    for name, value in ("loaded", threading.Event()), ("_filler", None), ("_refused", None):
        monkeypatch.setattr(compiler, name, value)
    monkeypatch.setattr(compiler, "_machine_code", {})
    monkeypatch.setattr(jit, "_interpreted", 0.0)
    start = subprocess.Popen
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda words, **_: started.append(words) or start([sys.executable, "-c", ""]),
    )
    return copy, started


def test_a_loop_over_small_networks_turns_to_the_cache(cache):
    pmuplace.solve("ieee123")
    assert not compiler.loaded.is_set()
    assert any(pmuplace.solve("ieee123") and compiler.loaded.is_set() for _ in range(5000))
    assert not cache[1]


@pytest.mark.parametrize("damage", ["missing", "empty index", "cut short", "one bit", "seal"])
def test_a_search_goes_on_without_a_damaged_cache(cache, damage, monkeypatch):
    folder, started = cache
    index, code = min(folder.rglob("*.nbi")), min(folder.rglob("*.nbc"))
    whole = code.read_bytes()
    {
        "missing": lambda: shutil.rmtree(folder),
        "empty index": lambda: index.write_bytes(b""),
        "cut short": lambda: code.write_bytes(whole[:99]),
        "one bit": lambda: code.write_bytes(whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]),
        "seal": lambda: (folder / "seal").write_bytes(b"\xff"),
    }[damage]()
    monkeypatch.setattr(jit, "_LOADING", 0)
    assert pmuplace.solve(matpower_case("case300")).count == 16
    assert (compiler.loaded.is_set(), len(started)) == (False, 1)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    """With one small kernel for the whole engine, since that takes long to compile."""
    script = """if True:
        import sys
        from pmuplace.base import compiler
        from pmuplace.engine.elimination.tables import _ones
        compiler._sources, compiler.entries[:] = list, [_ones]
        compiler.fill() if sys.argv[1] == "fill" else compiler.load_or_prepare()
        print(compiler.loaded.is_set() and compiler.machine_code(_ones)(11))
    """

    def run(step):
        words, env = [sys.executable, "-c", script, step], {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(words, env=os.environ | env, text=True)

    assert run("fill") == "3\n"
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:50])
    assert run("fill") == run("load") == "3\n"
