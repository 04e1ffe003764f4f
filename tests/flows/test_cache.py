import json
import os
import shutil
import stat
import threading

import pytest

from qxflow import InputError
from qxflow.flows import pipeline as pipeline_module
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.flows.stages import STAGES
from qxflow.study.model import Study
from support.studies import edit, numbers_of, write_study

EVERY_STAGE = [stage.name for stage in STAGES.values()]


class Computed(Observer):
    def __init__(self):
        self.stages = []

    def finished(self, name, seconds, result):
        if seconds is not None and result is not None:
            self.stages.append(name)


def run(study, **options):
    computed = Computed()
    with Pipeline(study, observer=computed, **options) as pipeline:
        return computed.stages, pipeline.release().published


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    study = write_study(folder / "study")
    assert run(study)[0] == EVERY_STAGE
    shutil.copytree(study.parent, folder / "saved")
    return study


@pytest.fixture
def study(first_run):
    """The study as it was after its first run, in the same place."""
    shutil.rmtree(first_run.parent)
    shutil.copytree(first_run.parent.with_name("saved"), first_run.parent)
    return first_run


def test_each_stage_asks_only_for_settings_and_earlier_results():
    known = {"workspace", *Study.model_fields, *vars(Study)} - {"compute", "schedule"}
    for stage in STAGES.values():
        assert set(stage.needs) <= known, stage.name
        known.add(stage.gives)


def test_nothing_changed_computes_nothing_and_makes_no_version(study):
    edit(study, "name =", "# a comment\nname =")
    (study.parent / "policies.csv").touch()
    stages, published = run(study)
    assert (stages, published.new, published.folder.name) == ([], False, "v1")


def test_another_interest_rate_only_values_again(study):
    edit(study, "0.02", "0.03")
    stages, published = run(study)
    assert (stages, published.folder.name) == (["value"], "v2")
    seconds = json.loads((published.folder / "manifest.json").read_text())["stages"]
    assert {name for name in seconds if seconds[name] > 0} == {"value", "publish"}


def test_another_graduation_does_not_read_the_extracts_again(study, tmp_path):
    edit(study, "[valuation]", '[graduation]\nmethods = ["gompertz"]\n[valuation]')
    stages, published = run(study)
    assert stages == ["select", "graduate", "project", "close", "analyse", "value"]
    stages, afresh = run(study, out=tmp_path, use_cache=False)
    assert stages == EVERY_STAGE
    assert numbers_of(published.folder) == numbers_of(afresh.folder)


def test_other_bytes_of_the_same_size_and_time_are_read_again(study):
    policies = study.parent / "policies.csv"
    before = policies.stat()
    edit(policies, ",M,", ",F,")
    os.utime(policies, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert policies.stat().st_size == before.st_size
    stages, published = run(study)
    assert (stages, published.folder.name) == (EVERY_STAGE, "v2")


def test_other_code_computes_everything_again(study, monkeypatch):
    monkeypatch.setattr(pipeline_module, "code_digest", lambda: "0" * 64)
    assert run(study)[0] == EVERY_STAGE


def test_a_damaged_result_is_computed_again(study):
    next(Pipeline(study).cache.folder.glob("consolidate-*/**/*.parquet")).unlink()
    assert run(study)[0] == ["consolidate"]


def test_the_cache_is_private_and_can_be_cleared(study):
    cache = Pipeline(study).cache
    assert stat.S_IMODE(cache.folder.stat().st_mode) == 0o700
    assert cache.clear() > 0
    assert {file.name for file in cache.folder.iterdir()} <= {"lock"}


def test_old_results_do_not_pile_up(study):
    for old, new in [("0.02", "0.03"), ("0.03", "0.04"), ("0.04", "0.05")]:
        edit(study, old, new)
        with Pipeline(study) as pipeline:
            pipeline.result("valued")
    assert len(list(pipeline.cache.folder.glob("value-*"))) == 2


def test_a_file_written_to_during_the_run_stops_it(study):
    with Pipeline(study) as pipeline:
        pipeline.result("ingested")
        with (study.parent / "claims.csv").open("a") as claims:
            claims.write("\n")
        with pytest.raises(InputError, match=r"claims\.csv changed during the run"):
            pipeline.release()


def test_two_runs_of_a_study_take_turns(study):
    waiting, events = threading.Event(), []

    class Patient(Observer):
        def waiting(self):
            waiting.set()

    def second():
        with Pipeline(study, observer=Patient()):
            events.append("second starts")

    thread = threading.Thread(target=second)
    with Pipeline(study):
        thread.start()
        assert waiting.wait(60)
        events.append("first ends")
    thread.join()
    assert events == ["first ends", "second starts"]
