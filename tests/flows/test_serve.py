"""One real `qxflow serve`, followed from its first scheduled run to its restart, in order."""

import datetime as dt
import html
import shutil
import socket
import subprocess

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from prefect.client.base import PrefectHttpxSyncClient

from qxflow.flows.monitor import run_monitor
from qxflow.flows.pipeline import Pipeline
from qxflow.release.opening import open_release
from qxflow.report.sections.monitoring import headline
from support import commands
from support.browser import chromium, open_tab
from support.studies import STUDY, edit, small_portfolio, write_study

LAST_YEAR = dt.datetime.now(dt.UTC).year - 1  # in the schedule's time zone
HOSTILE = "<b>*x*|$y$"
YEARLY = '[schedule]\ncron = "0 6 15 4 *"\nretries = 1\nretry_delay = 0\n'


class Service:
    def __init__(self, folder):
        self.folder, self.home, self.port = folder, folder / "prefect", commands.free_port()
        # The server answers 503 when two writes to SQLite collide; Prefect's client tries again.
        self.api = PrefectHttpxSyncClient(
            base_url=f"http://127.0.0.1:{self.port}/api", timeout=60, trust_env=False
        )

    def start(self):
        studies = [self.folder / "study.toml", self.folder / "watch.toml"]
        self.process = subprocess.Popen(
            [*commands.COMMAND, "serve", *studies, "--port", str(self.port)],
            env=commands.environment(self.home),
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = next(line for line in self.process.stdout if "http" in line).strip()

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=120)
        return self.process.returncode

    def find(self, kind, **filters):
        return self.api.post(f"/{kind}/filter", json=filters).json()

    def deployment(self, name):
        return self.find("deployments", deployments={"name": {"any_": [name]}})[0]

    def runs(self, name, *states):
        in_states = {"state": {"type": {"any_": states}}}
        return self.find("flow_runs", deployments={"name": {"any_": [name]}}, flow_runs=in_states)

    def ask(self, name, **parameters):
        """Start a run as the UI does, and give it once it has ended."""
        path = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        run = self.api.post(path, json={"parameters": parameters}).json()

        def ended():
            runs = self.runs(name, "COMPLETED", "FAILED", "CRASHED")
            return [each for each in runs if each["id"] == run["id"]]

        return commands.wait_for(ended, f"a run of {name} to end")[0]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    text = STUDY.replace('path = "', 'path = "{period}/').replace('"sex"', '"plan"')
    portfolio = small_portfolio(end=dt.date(LAST_YEAR, 12, 31))
    extracts = write_study(folder / str(LAST_YEAR), portfolio=portfolio).parent
    portfolio.policies.with_columns(plan=pl.lit(HOSTILE)).write_csv(extracts / "policies.csv")
    shutil.copytree(extracts, folder / str(LAST_YEAR - 1))
    (folder / "study.toml").write_text(text + YEARLY.replace("0 6 15 4 *", "* * * * *"))
    watched = f'monitor = "releases/small/{LAST_YEAR - 1}/v1"\n'
    (folder / "watch.toml").write_text(text.replace("small", "watch") + YEARLY + watched)
    service = Service(folder)
    service.start()
    yield service
    service.stop()
    service.api.close()


@pytest.fixture(scope="module")
def scheduled(service):
    """The first run that the schedule starts. It is then paused, to leave room for the tests."""
    ended = ("COMPLETED", "FAILED", "CRASHED")
    commands.wait_for(lambda: service.runs("small", "RUNNING", *ended), "the schedule")
    deployment = service.deployment("small")
    path = f"/deployments/{deployment['id']}/schedules/{deployment['schedules'][0]['id']}"
    service.api.patch(path, json={"active": False})
    runs = commands.wait_for(lambda: service.runs("small", *ended), "the scheduled run")
    return min(runs, key=lambda run: run["expected_start_time"])


def test_a_scheduled_run_publishes_the_last_year_completed(service, scheduled):
    assert scheduled["state"]["type"] == "COMPLETED", scheduled["state"]["message"]
    assert scheduled["auto_scheduled"]
    assert scheduled["name"] == f"small {LAST_YEAR}"
    window = open_release(service.folder / f"releases/small/{LAST_YEAR}/v1").manifest["study"]
    assert window["observation"]["as_of"] == f"{LAST_YEAR}-12-31"


def test_the_ui_shows_the_run_and_its_artifacts(service, scheduled):
    chromium()
    of_run = {"flow_run_id": {"any_": [scheduled["id"]]}}
    artifacts = {each["key"]: each["id"] for each in service.find("artifacts", artifacts=of_run)}
    with open_tab() as tab:
        page = tab.page
        page.goto(f"{service.address}/runs/flow-run/{scheduled['id']}?tab=Artifacts")
        for text in (scheduled["name"], "Completed", "small-reserves", "small-quality"):
            page.get_by_text(text).first.wait_for()
        page.goto(f"{service.address}/artifacts/artifact/{artifacts['small-reserves']}")
        page.get_by_role("cell", name=HOSTILE, exact=True).first.wait_for()
        page.goto(f"{service.address}/artifacts/artifact/{artifacts['small-chart']}")
        chart = page.locator("img[src^='data:image/png']").last
        assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    assert tab.outside == []


@pytest.mark.parametrize("name", ["report.html", "quality.html"])
def test_the_pages_load_without_errors_or_outside_requests(service, scheduled, name):
    chromium()
    with open_tab() as tab:
        tab.page.goto((service.folder / f"releases/small/{LAST_YEAR}/v1" / name).as_uri())
        assert tab.page.locator("figure svg").count() > 1
        assert tab.page.locator("b").count() == 0
        assert tab.page.pdf().startswith(b"%PDF")
    assert (tab.errors, tab.outside) == ([], [])


def test_a_run_whose_extracts_are_missing_retries_then_names_the_file(service, scheduled):
    run = service.ask("small", period=LAST_YEAR - 2)
    assert run["state"]["type"] == "FAILED"
    assert f"{LAST_YEAR - 2}/policies.csv" in run["state"]["message"]

    def tries():
        tasks = service.find("task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return [task["run_count"] for task in tasks if task["state_type"] == "FAILED"]

    assert commands.wait_for(tries, "the task's record") == [2]


def test_a_command_is_tracked_by_the_service_and_its_release_is_monitored(
    service, scheduled, tmp_path
):
    ended = commands.run(
        service.home, "run", service.folder / "study.toml", "--period", LAST_YEAR - 1
    )
    assert ended.returncode == 0, ended.stderr
    assert service.find("flow_runs", flow_runs={"name": {"any_": [f"small {LAST_YEAR - 1}"]}})
    run = service.ask("watch")
    # Each year draws other deaths, and some of them raise a false alarm.
    release = service.folder / f"releases/small/{LAST_YEAR - 1}/v1"
    pipeline = Pipeline(service.folder / "watch.toml", LAST_YEAR, tmp_path, as_known_then=True)
    expected = run_monitor(release, pipeline, tmp_path / "here")
    state = "COMPLETED" if expected.monitoring.verdict.holds else "FAILED"
    assert run["state"]["type"] == state, run["state"]["message"]
    [artifact] = service.find("artifacts", artifacts={"key": {"any_": ["watch-monitor"]}})
    assert str(headline(expected.monitoring)) in html.unescape(artifact["data"])
    served = release.parent / f"monitoring/v1/watch-{LAST_YEAR}/monitor.csv"
    assert_frame_equal(pl.read_csv(served), pl.read_csv(expected.page.with_suffix(".csv")))


def test_stopping_leaves_no_process_and_a_restart_keeps_history_and_schedules(service, scheduled):
    assert service.stop() == 0
    assert commands.processes_of(service.home) == []
    edit(service.folder / "study.toml", "* * * * *", "0 6 15 4 *")
    service.start()
    assert scheduled["id"] in [run["id"] for run in service.runs("small", "COMPLETED")]
    coming = commands.wait_for(lambda: service.runs("watch", "SCHEDULED"), "next year's run")
    assert {run["expected_start_time"][5:13] for run in coming} == {"04-15T06"}


def test_a_port_in_use_gets_a_clear_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = commands.run(tmp_path / "prefect", "serve", write_study(tmp_path), "--port", port)
    assert ended.returncode == 2
    assert f"Cannot listen on port {port}" in ended.stderr
    assert "--port" in ended.stderr
