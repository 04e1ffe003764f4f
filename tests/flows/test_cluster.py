"""On a real local Dask cluster of two worker processes."""

import os
from functools import partial

import polars as pl
import pytest
from distributed import LocalCluster
from polars.testing import assert_frame_equal

from qxflow import InputError
from qxflow.flows.cluster import Cluster
from qxflow.flows.pipeline import Pipeline
from support.commands import free_port
from support.releases import command
from support.studies import STUDY, numbers_of, small_portfolio, write_study
from support.workers import dying_once

LINKED = STUDY + "[risk]\nsimulations = 1500\n[linkage]\n"


def release(folder, compute, study=LINKED):
    portfolio = small_portfolio(names=True, second_contracts=0.2)
    with Pipeline(write_study(folder, f"{study}[compute]\n{compute}", portfolio)) as pipeline:
        return pipeline.release().published.folder


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return numbers_of(release(tmp_path_factory.mktemp("alone"), "partitions = 3"))


def test_partitions_change_only_the_last_digits_of_what_is_valued(alone, tmp_path):
    whole = numbers_of(release(tmp_path, ""))
    assert whole.keys() == alone.keys()
    for name in ("rows.csv", "experience.csv", "crude.csv", "fits.csv", "table.csv"):
        assert whole[name] == alone[name]
    for name in whole:
        frames = (pl.read_csv(files[name], infer_schema_length=None) for files in (whole, alone))
        assert_frame_equal(*frames, rel_tol=1e-9, abs_tol=0)


def test_a_cluster_that_loses_a_worker_gives_the_same_release(alone, tmp_path, monkeypatch):
    workers = tmp_path / "workers"
    workers.mkdir()
    spread, steps = Cluster.map, set()

    def watched(cluster, step, function, items):
        steps.add(step)
        return spread(cluster, step, partial(dying_once, workers, function), items)

    monkeypatch.setattr(Cluster, "map", watched)
    together = numbers_of(release(tmp_path / "cluster", 'dask = "local"\npartitions = 3'))

    assert together == alone
    assert steps >= {"consolidate", "expose", "graduate", "value"}
    pids = {file.name for file in workers.glob("[0-9]*")}
    assert (workers / "killed").read_text() in pids
    assert len(pids - {str(os.getpid())}) >= 2


def test_an_unreachable_scheduler_is_named_and_nothing_is_released(tmp_path, monkeypatch):
    monkeypatch.setattr("qxflow.flows.cluster._CONNECTION_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at {address}"):
        release(tmp_path, f'dask = "{address}"')
    assert not list(tmp_path.rglob("manifest.json"))


def scheduler(workers):
    """In this process, but reached by its address like any other."""
    return LocalCluster(
        n_workers=workers,
        processes=False,
        threads_per_worker=1,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    )


def test_a_scheduler_named_by_its_address_does_the_work_and_outlives_the_run(tmp_path):
    with scheduler(workers=1) as cluster:
        projected = STUDY.replace("TH 00-02", "TGH 05") + '[projection]\nmethods = ["brass"]\n'
        folder = release(tmp_path, f'dask = "{cluster.scheduler_address}"', projected)
        [worker] = cluster.workers.values()
        assert worker.state.executed_count > 5
        assert worker.status.name == "running"
    assert "projection.csv" in numbers_of(folder)


def test_a_release_is_rerun_in_the_same_partitions_once_its_scheduler_is_gone(tmp_path, capsys):
    with scheduler(workers=3) as cluster:
        cluster.wait_for_workers(3)
        folder = release(tmp_path, f'dask = "{cluster.scheduler_address}"', STUDY)
    status, out, _ = command(capsys, "verify", folder, "--rerun")
    assert (status, "byte for byte" in out) == (0, True)


def test_a_scheduler_without_workers_is_not_waited_for_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr("qxflow.flows.cluster._WORKER_SECONDS", 0.2)
    with scheduler(workers=0) as cluster, pytest.raises(InputError, match="has no worker"):
        release(tmp_path, f'dask = "{cluster.scheduler_address}"', STUDY)
