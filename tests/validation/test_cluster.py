"""A real Dask scheduler and two worker processes, all on 127.0.0.1."""

import socket
import subprocess
import sys

import pytest

import standby
from standby.model import Settings
from standby.validation import engines, sweeps
from standby.validation.workers import cluster

distributed = pytest.importorskip("distributed")
VARY = {"spare.failure_rate": [step / 20 for step in range(1, 25)]}


@pytest.fixture
def scheduler(tmp_path_factory):
    """The scheduler's address, and its workers' processes. They start in an empty folder."""
    folder = tmp_path_factory.mktemp("workers")
    # Even with no dashboard a scheduler serves HTTP, so that is kept to this machine too.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=http
    ) as running:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            running.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen([*command, *options], cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            running.wait_for_workers(2, timeout=60)
            yield running.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture
def model(tmp_path):
    """Its log is gone by the time that it is solved."""
    log, path = tmp_path / "log.csv", tmp_path / "model.toml"
    log.write_text("hours\n0.5\n0\n2\n1.25\n")
    path.write_text(
        'model = "priority"\n[main]\nfailure_rate = 0.5\nrepair = { data = "log.csv", column = "hours" }\n'
        '[spare]\nfailure_rate = 0.5\nrepair = "weibull(shape=2, scale=1)"\n'
    )
    loaded = standby.load(path)
    log.unlink()
    return loaded


def ending_a_worker(workers):
    def progress(done):
        if done > 0.1:
            workers[0].kill()

    return progress


def test_a_sweep_survives_the_loss_of_a_worker(scheduler, model):
    address, workers = scheduler
    alone = standby.sweep(model, VARY, engine="sim", seed=7).to_frame()
    assert standby.sweep(model, VARY, engine="sim", seed=7, scheduler=address).to_frame().equals(alone)
    with cluster(address) as (executor, threads):
        settings = Settings(seed=7, executor=executor, jobs=threads, progress=ending_a_worker(workers))
        assert sweeps.sweep(model, VARY, "sim", settings).to_frame().equals(alone)
    assert workers[0].wait(5) < 0


def test_a_simulation_survives_the_loss_of_a_worker(scheduler, model):
    address, workers = scheduler
    with distributed.Client(address) as client:
        for engine in ("sim", "simpy"):
            alone, spread = (
                standby.solve(model, engine, seed=7, precision=0.05, scheduler=own) for own in (None, client)
            )
            assert spread.measures == alone.measures
        settings = Settings(
            seed=7, precision=0.002, executor=client.get_executor(pure=False), progress=ending_a_worker(workers)
        )
        assert (
            engines.run("sim", model, settings).measures
            == standby.solve(model, "sim", seed=7, precision=0.002).measures
        )
    assert workers[0].wait(5) < 0


def test_an_unreachable_scheduler_is_named(model):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(standby.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            standby.solve(model, scheduler=address)
