"""A real scheduler and workers on loopback. The workers cannot open the user's files."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client
from fleet.support import (
    LINES,
    MASTER,
    brute_force,
    chain,
    fault_environment,
    feeder,
    gone,
    pypsa_folder,
    slow_worker,
    start,
    statuses,
    table,
    tree,
    until,
    write,
)

import pmuplace
from pmuplace.fleet import cluster as dask_support

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, hidden):
        self.folder, self.processes = folder, []
        self.signs, self.hidden, self.scratch = folder / "signs", hidden, folder / "scratch"
        self.signs.mkdir()
        self.scratch.mkdir()
        self.scheduler = self.client = self.address = None

    def start(self, module, *arguments):
        faults = fault_environment(self.signs) | {"FAULT_HIDDEN": str(self.hidden)}
        with (self.folder / "log").open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *LOOPBACK],
                cwd=self.folder,
                env=os.environ | faults | {"TMPDIR": str(self.scratch)},
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def ensure(self, workers=1):
        """Start whatever the tests before have killed."""
        if self.scheduler is None or self.scheduler.poll() is not None:
            self.close()
            file = self.folder / "scheduler.json"
            file.unlink(missing_ok=True)
            self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
            until(lambda: file.exists() and file.read_text().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = Client(self.address, set_as_default=False)
        for _ in range(workers - len(self.workers())):
            self.start("dask_worker", self.address, "--nthreads", "1", "--no-nanny")
        until(lambda: len(self.client.nthreads()) == len(self.workers()))

    def workers(self):
        return [process for process in self.processes[1:] if process.poll() is None]

    def close(self):
        if self.client is not None:
            with contextlib.suppress(OSError):
                self.client.close(timeout=2)
        for process in self.processes:
            process.kill()
            process.wait()
        self.processes = []


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    folders = tmp_path_factory.mktemp("cluster"), tmp_path_factory.mktemp("user")
    with contextlib.closing(Cluster(*folders)) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster, home, monkeypatch, request):
    (shared_cluster.hidden / request.node.name).mkdir()
    monkeypatch.chdir(shared_cluster.hidden / request.node.name)
    for sign in shared_cluster.signs.iterdir():
        sign.unlink()
    shared_cluster.ensure()
    return shared_cluster


def test_the_command_on_a_cluster(cluster):
    grids = {f"fleet/f{seed}.csv": tree(9, seed) for seed in range(6)}
    for path, edges in grids.items():
        feeder(path, edges)
    pypsa_folder("fleet/g")
    write("common/lines.dss", LINES)
    write("fleet/h/m.dss", MASTER.format(lines="../../common/lines.dss"))
    write("fleet/i/m.dss", MASTER.format(lines=Path("common/lines.dss").absolute()))
    write("fleet/torn.csv", "from,to\n1,2\n3,\n")
    write("n1.toml", "pmu_loss = 1")
    with start("fleet", "--study", "n1.toml", "--scheduler", cluster.address) as command:
        _, errors = command.communicate(timeout=120)
    *good, torn = table()
    expected = [brute_force(edges, 1) for edges in [*grids.values(), *[chain(3)] * 3]]
    assert [(int(row["pmus"]), int(row["sori"]), row["count"]) for row in good] == expected
    assert [pmuplace.load(f"out/{row['saved']}").pmus for row in good] == [e[0] for e in expected]
    assert torn["error"].startswith("fleet/torn.csv, line 3: ")
    assert (command.returncode, errors) == (2, f"error (n1): {torn['error']}\n")
    assert not list(cluster.scratch.glob("pmuplace-*"))
    sockets = [s for p in cluster.processes for s in psutil.Process(p.pid).net_connections("inet")]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}


def test_a_deadly_job_does_not_harm_the_cluster(cluster):
    paths = [feeder(f"{name}.csv", chain(3)) for name in ("a", "deadly", "b")]
    workers = cluster.workers()
    rows = pmuplace.batch(paths, "out", executor=cluster.client.get_executor())
    assert [row.status for row in rows] == ["complete", "failed", "complete"]
    assert "killed by signal 9" in rows[1].error
    assert cluster.workers() == workers
    assert not list(cluster.scratch.glob("pmuplace-*"))
    with pytest.raises(pmuplace.InputError, match="get_executor"):
        pmuplace.batch(paths, "out", executor=cluster.client)


def test_a_worker_without_pmuplace_survives(cluster):
    def block(name, module):
        sys.modules[name] = module

    workers = cluster.workers()
    cluster.client.run(block, "pmuplace.fleet.workers", None)
    try:
        (row,) = pmuplace.batch("ieee33", "out", executor=cluster.client.get_executor())
    finally:
        cluster.client.run(lambda: bool(sys.modules.pop("pmuplace.fleet.workers")))
    assert (row.status, cluster.workers()) == ("failed", workers)
    assert row.error.startswith("ModuleNotFoundError")


def stuck_batch(cluster):
    paths = [feeder(f"{name}.csv", chain(3)) for name in ("a", "slow", "b")]
    return start(*paths, "--scheduler", cluster.address, "--jobs", "1")


def test_ctrl_c_stops_the_jobs_on_the_cluster(cluster):
    with stuck_batch(cluster) as command:
        job = slow_worker(cluster.signs)
        os.killpg(command.pid, signal.SIGINT)
        _, errors = command.communicate(timeout=30)
    until(lambda: gone(job), 30)
    assert (command.returncode, "Traceback" in errors) == (130, False)
    assert statuses() == {"a": "complete", "slow": "pending", "b": "pending"}


def test_a_killed_worker_costs_nothing(cluster):
    with stuck_batch(cluster) as command:
        job = slow_worker(cluster.signs)
        (worker,) = cluster.workers()
        worker.kill()
        worker.wait()
        until(lambda: gone(job), 30)
        (cluster.signs / "go").touch()
        cluster.ensure()
        command.communicate(timeout=120)
    assert (command.returncode, set(statuses().values())) == (0, {"complete"})


def test_a_lost_scheduler_ends_the_batch_and_keeps_its_rows(cluster):
    cluster.client.close()
    with stuck_batch(cluster) as command:
        slow_worker(cluster.signs)
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        _, errors = command.communicate(timeout=30)
    assert (command.returncode, "Traceback" in errors) == (2, False), errors
    assert "scheduler is lost" in errors
    assert statuses() == {"a": "complete", "slow": "pending", "b": "pending"}


def test_no_scheduler_there(monkeypatch):
    monkeypatch.setattr(dask_support, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{held.getsockname()[1]}", "tcp://127.0.0.1:port", " "):
            refused = pytest.raises(pmuplace.InputError, match="scheduler")
            with refused, dask_support.dask_executor(address):
                pass


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused = pytest.raises(pmuplace.InputError, match=r'pip install "\.\[dask\]"')
    with refused, dask_support.dask_executor("tcp://127.0.0.1:1"):
        pass
