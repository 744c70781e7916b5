"""The compiler is never waited for in vain, and its cache heals."""

import os
import shutil
import subprocess
import sys
import threading
from functools import cache

import pytest
from sources import matpower_case

import pmuplace
from pmuplace.base import compiler, jit, kernel_cache

# One small kernel stands for the whole engine, which takes long to compile.
SMALL_ENGINE = """
import sys
from pmuplace.base import compiler, kernel_cache

def thrice(number: int) -> int:
    return 3 * number

compiler.kernel_sources, compiler.entries[:] = dict, [thrice]
if sys.argv[1] == "fill":
    compiler.fill(kernel_cache.cache_folder().parent)
else:
    compiler.start_child = None
    compiler.load_or_prepare()
print(compiler.loaded.is_set() and compiler.machine_code(thrice)(11))
"""


@pytest.fixture
def new_process(monkeypatch):
    """A compiler that has loaded nothing, and said nothing yet."""
    compiler.load_compiled()
    for name, value in ("loaded", threading.Event()), ("_refused", None), ("_machine_code", {}):
        monkeypatch.setattr(compiler, name, value)
    for name in "_start_filling", "_warn_of_no_cache":
        monkeypatch.setattr(compiler, name, cache(getattr(compiler, name).__wrapped__))
    monkeypatch.setattr(jit, "_interpreted", 0.0)


@pytest.fixture
def copied(new_process, tmp_path, monkeypatch):
    """A new process's view of a copy of the cache. Returns the copy, and the fillers started."""
    copy, started = tmp_path / "cache" / "copy", []
    shutil.copytree(kernel_cache.cache_folder(), copy)
    monkeypatch.setattr(compiler, "cache_folder", lambda: copy)
    start = subprocess.Popen
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda words, **_: started.append(words) or start([sys.executable, "-c", ""]),
    )
    return copy, started


def test_a_loop_over_small_networks_turns_to_the_cache(copied):
    pmuplace.solve("ieee123")
    assert not compiler.loaded.is_set()
    assert any(pmuplace.solve("ieee123") and compiler.loaded.is_set() for _ in range(5000))
    assert not copied[1]


@pytest.mark.parametrize("damage", ["missing", "empty index", "cut short", "one bit", "seal"])
def test_a_search_goes_on_without_a_damaged_cache(copied, damage, monkeypatch):
    folder, started = copied
    index, code = min(folder.glob("*.nbi")), min(folder.glob("*.nbc"))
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


def test_a_cache_for_another_processor_is_not_compiled_in_the_foreground(copied, monkeypatch):
    from numba.core.codegen import JITCPUCodegen

    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda _: "another processor")
    compiler.load_or_prepare()
    assert (compiler.loaded.is_set(), len(copied[1])) == (False, 1)


def test_a_damaged_cache_is_rebuilt_and_only_unused_ones_go(tmp_path, write):
    def run(step):
        words, env = [sys.executable, script, step], {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(words, env=os.environ | env, text=True)

    script = write("small_engine.py", SMALL_ENGINE)
    assert run("fill") == "33\n"
    for path in (files := list(tmp_path.rglob("*.nb?"))):
        path.write_bytes(path.read_bytes()[:50])
    unused, anothers = (write(files[0].parents[1] / (8 * digit) / "seal", "") for digit in "01")
    os.utime(unused.parent, (0, 0))
    assert run("fill") == run("load") == "33\n"
    assert (unused.exists(), anothers.exists()) == (False, True)


def test_the_caches_paths_are_short():
    """Windows allows 260 characters, of which a venv in a user's folder takes about 100."""
    compiler.load_compiled()
    folder = kernel_cache.cache_folder()
    draft = len(".tmp.") + 16  # what Numba adds to a name while it writes
    below = max(len(str(path.relative_to(folder.parent))) for path in folder.rglob("*.nb?")) + draft
    assert below <= kernel_cache._LONGEST_NAME < 50


def test_other_kernels_or_another_version_have_another_cache(monkeypatch):
    names, sources = {kernel_cache.cache_name()}, kernel_cache.kernel_sources()
    assert {"pmuplace.base.compiler", *(f.__module__ for f in compiler.entries)} <= sources.keys()
    monkeypatch.setattr(kernel_cache, "kernel_sources", lambda: sources | {"more": b"@kernel"})
    names.add(kernel_cache.cache_name())
    monkeypatch.setattr(kernel_cache, "__version__", "0.0")
    assert len(names | {kernel_cache.cache_name()}) == 3


def test_the_cache_goes_to_the_first_place_that_can_be_written(tmp_path, write, monkeypatch):
    no_folder = write("package/__pycache__", "")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", no_folder.parent)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(no_folder))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    assert kernel_cache.cache_folder.__wrapped__().is_relative_to(tmp_path / "Local")
    monkeypatch.setenv("LOCALAPPDATA", str(no_folder))
    assert kernel_cache.cache_folder.__wrapped__() is None


@pytest.mark.parametrize("lacking", ["cache", "interpreter"])
def test_what_keeps_the_engine_slow_is_said_once(
    lacking, new_process, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(compiler, "cache_folder", lambda: None if lacking == "cache" else tmp_path)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert pmuplace.solve("ieee14").pmus == 4
    assert not caplog.messages
    monkeypatch.setattr(jit, "_LOADING", 0)
    assert [pmuplace.solve("ieee14").pmus for _ in range(2)] == [4, 4]
    (message,) = caplog.messages
    assert ("NUMBA_CACHE_DIR" if lacking == "cache" else "no time limit") in message
