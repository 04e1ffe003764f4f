"""On a real local Dask cluster of two worker processes."""

import os
from functools import partial

import pytest

from qxflow import InputError
from qxflow.flows.cluster import Cluster
from qxflow.flows.pipeline import Pipeline
from support.commands import free_port
from support.studies import STUDY, numbers_of, small_portfolio, write_study
from support.workers import dying_once

LINKED = STUDY + "[risk]\nsimulations = 1500\n[linkage]\n"


def release(folder, compute):
    portfolio = small_portfolio(names=True, second_contracts=0.2)
    with Pipeline(write_study(folder, f"{LINKED}[compute]\n{compute}", portfolio)) as pipeline:
        return pipeline.release().published.folder


def test_a_cluster_that_loses_a_worker_gives_the_same_release(tmp_path, monkeypatch):
    alone = numbers_of(release(tmp_path / "alone", ""))
    workers = tmp_path / "workers"
    workers.mkdir()
    spread, steps = Cluster.map, set()

    def watched(cluster, step, function, items):
        steps.add(step)
        return spread(cluster, step, partial(dying_once, workers, function), items)

    monkeypatch.setattr(Cluster, "map", watched)
    together = numbers_of(release(tmp_path / "cluster", 'dask = "local"\npartitions = 5'))

    assert together == alone
    assert steps >= {"consolidate", "expose", "value"}
    pids = {file.name for file in workers.glob("[0-9]*")}
    assert (workers / "killed").read_text() in pids
    assert len(pids - {str(os.getpid())}) >= 2


def test_an_unreachable_scheduler_is_named_and_nothing_is_released(tmp_path, monkeypatch):
    monkeypatch.setattr("qxflow.flows.cluster._CONNECTION_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at {address}"):
        release(tmp_path, f'dask = "{address}"')
    assert not list(tmp_path.rglob("manifest.json"))
