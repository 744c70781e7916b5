"""Real processes: killed, interrupted, and lent by the user."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from fleet.support import (
    Inline,
    chain,
    feeder,
    gone,
    slow_worker,
    start,
    statuses,
    until,
    write,
)

import pmuplace
from pmuplace.fleet import job, workers


def fleet(*names):
    return [feeder(f"{name}.csv", chain(3)).name for name in names]


def test_a_killed_worker_costs_at_most_its_own_row(signs):
    paths = fleet("a", "deadly", "b", "unlucky", "noisy", "c")
    children = set(psutil.Process().children())
    rows = pmuplace.batch(paths, "out", jobs=2)
    assert [row.pmus for row in rows] == [1, None, 1, 1, 1, 1]
    assert (rows[1].status, (signs / "struck").exists()) == ("failed", True)
    assert "killed by signal 9" in rows[1].error
    assert len(list(signs.glob("died-*"))) == 2
    assert set(psutil.Process().children()) <= children
    again = pmuplace.batch(paths, "out", executor=Inline())
    assert [row.source for row in again if not row.reused] == ["deadly.csv"]
    assert again[1].status == "complete"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_batch_keeps_its_rows_and_leaves_no_process(signs, stop):
    paths = fleet("a", "slow", "b")
    with start(*paths, "--jobs", "1") as command:
        worker = slow_worker(signs)
        done = {"a": "complete", "slow": "pending", "b": "pending"}
        until(lambda: statuses() == done)
        os.killpg(command.pid, stop)
        _, errors = command.communicate(timeout=30)
    until(lambda: gone(worker), 30)
    assert command.returncode == (130 if stop == signal.SIGINT else -stop)
    assert "Traceback" not in errors
    assert statuses() == done
    rows = pmuplace.batch(paths, "out", executor=Inline())
    assert [(row.pmus, row.reused) for row in rows] == [(1, True), (1, False), (1, False)]


def test_a_script_needs_no_main_guard():
    write("queue.py", "raise SystemExit('a module of the user, which no worker should import')")
    script = "import pmuplace\nprint(pmuplace.batch('ieee33', 'out')[0].count)\n"
    path = write("scripts/run.py", script)
    ran = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == ("4\n", "")


def test_a_frozen_program_does_the_jobs_itself(monkeypatch, caplog):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(subprocess, "Popen", None)
    assert [row.pmus for row in pmuplace.batch(fleet("a", "b"), "out", jobs=2)] == [1, 1]
    assert "one by one" in caplog.text


def test_a_process_pool_that_breaks_costs_only_the_row_that_broke_it(signs, caplog):
    paths = fleet("a", "deadly", *"bcdefgh")
    context = multiprocessing.get_context("spawn")
    hook = "import sys, sitecustomize; sys.addaudithook(sitecustomize.on_open)"
    with ProcessPoolExecutor(1, context, initializer=exec, initargs=(hook,)) as pool:
        rows = pmuplace.batch(paths, "out", executor=pool)
    assert [row.status for row in rows] == ["complete", "failed", *["complete"] * 7]
    assert len(list(signs.glob("died-*"))) == 3
    assert "executor is broken" in caplog.text


def test_jobs_in_flight_are_bounded_and_the_executor_stays_open():
    flying, most = set(), []

    class Watched(ThreadPoolExecutor):
        def submit(self, *call):
            most.append(1 + sum(not future.done() for future in flying))
            future = super().submit(lambda: (time.sleep(0.01), call[0](*call[1:]))[1])
            flying.add(future)
            return future

    with Watched(1) as pool:
        rows = pmuplace.batch(fleet(*range(20)), "out", executor=pool, jobs=3)
        assert pool.submit(abs, -1).result() == 1
    assert [row.pmus for row in rows] == [1] * 20
    assert max(most) == 3


def test_ctrl_c_stops_searches_in_threads(monkeypatch):
    def endless(network, study, method, budget):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        until(budget.halted)
        stopped.set()
        raise KeyboardInterrupt

    stopped = threading.Event()
    monkeypatch.setattr(job, "solve_study", endless)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        pmuplace.batch(fleet("a", "b"), "out", executor=pool, jobs=1)
    assert stopped.is_set()
    assert statuses() == {"a": "pending", "b": "pending"}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_ctrl_c_still_reaches_a_pool_that_forked_during_a_batch():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pmuplace.batch("seven_bus", "out", executor=pool)[0].pmus == 2
        assert pool.submit(signal.getsignal, signal.SIGINT).result() is signal.default_int_handler


def test_an_executor_that_is_shut_down():
    with ThreadPoolExecutor(1) as pool:
        pmuplace.batch(fleet("a"), "out", executor=pool)
    with pytest.raises(pmuplace.InputError, match="takes no more jobs"):
        pmuplace.batch(["a.csv", *fleet("b")], "out", executor=pool)
    assert statuses() == {"a": "complete", "b": "pending"}


def test_a_worker_of_another_version_is_not_believed(monkeypatch):
    def elsewhere(call):
        with monkeypatch.context() as worker:
            worker.setattr(workers, "__version__", "0.0.1")
            return call()

    (row,) = pmuplace.batch("ieee33", "out", executor=Inline(elsewhere))
    assert (row.status, row.pmus) == ("failed", None)
    assert "the worker has pmuplace 0.0.1" in row.error


def test_a_result_that_cannot_be_written_fails_its_row():
    first, _ = pmuplace.batch(["ieee33", "ieee34"], "out", executor=Inline())
    Path(first.saved).unlink()
    Path(first.saved).mkdir()
    rows = pmuplace.batch(["ieee33", "ieee34"], "out", executor=Inline())
    assert [row.status for row in rows] == ["failed", "complete"]
    assert "cannot be written" in rows[0].error
