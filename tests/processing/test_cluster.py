"""The heavy loops on a real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geoidkit.algorithms import Progress
from geoidkit.algorithms.cluster import use_cluster
from geoidkit.algorithms.terrain.points import terrain_effect
from geoidkit.formats.grids.raster import read_raster
from geoidkit.formats.tables.points import read_points

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    (folder / "geoidkit").symlink_to(Path(__file__).resolve().parents[2])
    card = folder / "scheduler.json"

    def start(role, *words):
        command = [sys.executable, "-m", "dask", role, *LOOPBACK, "--scheduler-file", card, *words]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        while not (card.exists() and card.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def jobs(sample):
    area = {"EXTENT": "-22.5,-21.5,-41,-40"}
    field = {"ANOMALIES": sample / "anomalies.tif", "MODEL": sample / "model.gfc", **area}
    astro = {"DEFLECTIONS": sample / "astro.csv", "XI_FIELD": "xi", "ETA_FIELD": "eta"}
    return {
        "geoid": {**field, "DEM": sample / "dem.tif"},
        "terraingrid": {"DEM": sample / "dem.tif", "RADIUS": 30, **area},
        "collocation": {**astro, "SPACING": 0.1, **area},
    }


@pytest.mark.parametrize("algorithm", ["geoid", "terraingrid", "collocation"])
def test_a_cluster_gives_the_numbers_that_threads_give(toolbox, sample, cluster, algorithm):
    parameters = jobs(sample)[algorithm]
    remote = toolbox.run(algorithm, **parameters, SCHEDULER=cluster[0])
    assert any("2 threads of the Dask cluster" in line for line in remote.infos)
    assert_allclose(remote.grid().values, toolbox.run(algorithm, **parameters).grid().values, 1e-12)


def test_a_worker_may_end_midway(sample, cluster):
    address, workers = cluster
    stations, dem = read_points(sample / "gravity.csv"), read_raster(sample / "dem.tif")
    place = stations.longitude, stations.latitude, stations["height"]

    class EndsAWorker(Progress):
        def show(self, fraction):
            if 0.2 < fraction < 0.8:
                workers[0].kill()

    with use_cluster(address):
        remote = terrain_effect(*place, dem, radius=50, progress=EndsAWorker())
    assert [worker.poll() for worker in workers] == [-9, None]
    assert_array_equal(remote.values, terrain_effect(*place, dem, radius=50).values)


def test_an_unreachable_scheduler_is_named(toolbox, sample):
    with socket.socket() as deaf:  # our own port, on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        refusal = toolbox.refusal("geoid", **jobs(sample)["geoid"], SCHEDULER=address)
    assert f"No Dask scheduler answers at '{address}'" in refusal
