"""Real runs that are killed, race each other or meet a full disk."""

import errno
import itertools
import multiprocessing
import os
import signal

import pytest

from qxflow.core.errors import QxflowError
from qxflow.flows.stages import STAGES
from qxflow.release.layout import versions
from qxflow.release.verification import file_differences
from support import faults
from support.releases import publish

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@pytest.fixture(scope="module")
def processes():
    """Each is forked from one that has already imported everything."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["pytest", "qxflow.cli.main", "qxflow.flows.pipeline", "qxflow.expectations.verdict"]
    )
    return context


def exit_code(processes, target, *arguments):
    process = processes.Process(target=target, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def change(study, interest="0.03"):
    study.write_text(study.read_text().replace("0.02", interest))


def assert_whole(home, count):
    assert list(versions(home)) == list(range(1, count + 1))
    for release in versions(home).values():
        assert file_differences(release) == []
        assert (home / "audit" / release.name / "study.toml").exists()


def assert_clean(home, count):
    assert_whole(home, count)
    names = {f"v{number}" for number in versions(home)}
    assert {path.name for path in home.iterdir()} - {".lock"} == {"audit", *names}
    assert {path.name for path in (home / "audit").iterdir()} == names


def test_a_run_killed_at_each_stage_or_while_publishing_leaves_whole_releases(
    processes, release, study
):
    home = release.parent
    change(study)
    # Each run gets one step further than the last, whose leftovers it meets.
    stages = [("open", f"/{stage.name}-*/partial") for stage in STAGES.values()]
    publishing = [
        ("os.link", "/.staging/audit/*"),
        ("open", "/.staging/v2/table.csv"),
        ("open", "/.staging/v2/manifest.json"),
        ("os.rename", "/audit/v2"),
        ("os.rename", "/2024/v2"),
        ("shutil.rmtree", "/audit/v2"),
    ]
    for moment in (*stages, *publishing):
        assert exit_code(processes, faults.killed_at, study, *moment) == -signal.SIGKILL, moment
        assert_whole(home, 1)
    assert exit_code(processes, faults.killed_once, study, home / "v2") == -signal.SIGKILL
    assert_whole(home, 2)
    assert not publish(study).new
    assert_clean(home, 2)


def test_runs_that_publish_at_once_get_one_version_for_each_study(processes, release, study):
    for interests, count in ((("0.03", "0.03"), 2), (("0.04", "0.05"), 4)):
        barrier, racers = processes.Barrier(2), []
        for number, interest in enumerate(interests):
            # With a cache each, nothing but the store's own lock keeps them apart.
            own = study.with_name(f"study{number}.toml")
            own.write_text(f'{study.read_text()}[compute]\ncache = "cache{number}"\n')
            change(own, interest)
            racers.append(processes.Process(target=faults.racing, args=(own, barrier)))
            racers[-1].start()
        for racer in racers:
            racer.join()
        assert [racer.exitcode for racer in racers] == [0, 0]
        assert_clean(release.parent, count)


def test_a_disk_that_fills_at_any_write_leaves_no_trace(release, study, monkeypatch):
    change(study)

    def full_after(writes):
        count = itertools.count()

        def fsync(_):
            if next(count) >= writes and not release.with_name("v2").exists():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        return fsync

    with faults.computed(study) as publish_again:
        for writes in itertools.count():
            monkeypatch.setattr(os, "fsync", full_after(writes))
            try:
                publish_again()
                break
            except QxflowError as error:
                failure = str(error)
            assert "No space left on device. Free some space" in failure
            assert_clean(release.parent, 1)
    assert writes > len(list(release.iterdir()))
    assert_clean(release.parent, 2)


def test_writes_that_the_system_refuses_end_in_a_message(processes, release, study):
    """First in a stage and then, with the stages in the cache, while publishing."""
    change(study)
    assert exit_code(processes, faults.short_of_room, study, 4096) == faults.TOLD_OF_THE_DISK
    with faults.computed(study):
        pass
    assert exit_code(processes, faults.short_of_room, study, 4096) == faults.TOLD_OF_THE_DISK
    assert_clean(release.parent, 1)
    assert publish(study).new
    assert_clean(release.parent, 2)
