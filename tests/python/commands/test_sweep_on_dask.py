# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce sweep` on a real scheduler with two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import scenes
from research_helpers import after_batches, command, interrupt, skip_plots

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

# Dask serves HTTP even without a dashboard, and on every interface unless it is told one.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SWEEP = "sweep --model cell.yaml --snr-db 0:15:5 --bits 0,2 --method auto,omp --frames 60"


class Cluster:
    def __init__(self, processes):
        self._processes = processes
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "dask.json")
        self.address = self._wait_for_address()
        assert self.address.startswith("tcp://127.0.0.1:")

    def _start(self, role, *words):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        process = self._processes.enter_context(subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *words],
            env=environment))
        self._processes.callback(process.kill)
        return process

    def _wait_for_address(self):
        while self.scheduler.poll() is None:
            try:
                return json.loads(Path("dask.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.05)
        pytest.fail("the scheduler did not start")

    def start_worker(self):
        # With no nanny, a killed worker stays dead.
        return self._start("worker", self.address, "--no-nanny", "--nthreads", "2",
                           "--local-directory", "dask")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_plots(monkeypatch)


@pytest.fixture
def cluster():
    with ExitStack() as processes:
        yield Cluster(processes)


def test_a_cluster_gives_the_local_result_whatever_happens_to_it(cluster, monkeypatch, capsys):
    workers = {worker.pid: worker for worker in (cluster.start_worker(), cluster.start_worker())}
    jadce.save_model(scenes.generate(
        {"length": 23, "devices": 41, "antennas": 3, "correlation": 0.6}, 1), "cell.yaml")
    assert command(f"{SWEEP} --workers 1 --output local") == 0
    expected = Path("local.csv").read_bytes()
    remote = f"{SWEEP} --scheduler {cluster.address}"

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        pids = client.run(os.getpid)
        assert command(f"{remote} --output plain") == 0
        assert Path("plain.csv").read_bytes() == expected
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        np.save("links.npy", np.random.default_rng(1).normal(size=(20, 2)))
        packets = ("sweep --packets --channels links.npy --devices 9 --load 3 --payload-bytes 4 "
                   "--ebn0-db 0,5 --frames 20 --errors 5")
        assert command(f"{packets} --scheduler {cluster.address} --output far") == 0
        assert command(f"{packets} --workers 1 --output near") == 0
        assert Path("far.csv").read_bytes() == Path("near.csv").read_bytes()

        after_batches(monkeypatch, 7, interrupt)
        assert command(f"{remote} --output resumed") == 130
        assert command(f"{remote} --output resumed") == 0
        assert "145 of 960 frames are done" in capsys.readouterr().out
        assert Path("resumed.csv").read_bytes() == expected

        def kill_the_busiest():
            held, running = client.has_what(), client.processing()
            busiest = max(pids, key=lambda worker: len(held[worker]) + len(running[worker]))
            workers[pids[busiest]].kill()
            workers[pids[busiest]].wait()

        after_batches(monkeypatch, 3, kill_the_busiest)
        assert command(f"{remote} --output wounded") == 0
        assert sum(worker.poll() is None for worker in workers.values()) == 1
        assert Path("wounded.csv").read_bytes() == expected

    after_batches(monkeypatch, 1, cluster.scheduler.kill)
    with dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
        assert command(f"{remote} --frames 100000 --output lost") == 1
    message = capsys.readouterr().err
    assert "lost the Dask scheduler" in message and "frames are kept" in message


def test_a_scheduler_that_does_not_answer_is_named(capsys):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "100ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert command(f"sweep --scheduler {address}") == 1
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_without_dask_the_package_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command("sweep --scheduler unused") == 1
    assert "python3-distributed" in capsys.readouterr().err
