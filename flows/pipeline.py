"""One run of a study: its stages in order, each computed or taken from the cache."""

import datetime as dt
import importlib
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from qxflow.core.errors import GateError, InputError
from qxflow.core.paths import with_home
from qxflow.core.stage_result import StageResult
from qxflow.core.workspace import Workspace
from qxflow.flows.cache import Cache
from qxflow.flows.cluster import Cluster
from qxflow.flows.failures import guarded
from qxflow.flows.fingerprints import Inputs, code_digest, digest
from qxflow.flows.observer import Observer
from qxflow.flows.stages import QUALITY_STAGES, STAGES
from qxflow.reading.preflight import preflight
from qxflow.references.choice import check_references
from qxflow.release.record import RunRecord
from qxflow.release.run_results import QualityResults, Results
from qxflow.release.store import Published
from qxflow.study.loading import load_study, read_study
from qxflow.tasks.publish import publish, write_quality_only
from qxflow.tasks.stage import Stage
from qxflow.valuation.inlining import inlined

# The settings whose files only the first stage reads.
_EXTRACTS = ("sources", "contracts")


@dataclass(frozen=True)
class Outcome:
    results: Results
    published: Published


@dataclass(frozen=True)
class QualityOutcome:
    results: QualityResults
    report: Path


class Pipeline:
    """A run of a study, for use in a `with` block. Building one only reads the study file.

    With `in_place_of_workers` it leaves the study's cluster alone: this process does the work,
    partitioned as for that many workers.
    """

    def __init__(
        self,
        study_file: Path,
        period: int | None = None,
        out: Path | None = None,
        as_known_then: bool = False,
        use_cache: bool = True,
        observer: Observer | None = None,
        folder: Path | None = None,
        in_place_of_workers: int | None = None,
    ) -> None:
        self._content = read_study(Path(study_file))
        self.study = load_study(
            Path(study_file),
            period,
            as_known_then=as_known_then,
            folder=folder,
            content=self._content,
        )
        self.study_file = Path(study_file).resolve()
        self.out = (Path(out) if out else self.study_file.parent / "releases").resolve()
        self.observer = observer or Observer()
        # A study that has been copied away from its folder leaves its own cache alone.
        chosen = None if folder else self.study.compute.cache
        root = self.study_file.parent / with_home(chosen) if chosen else self.out
        self.cache = Cache(root / self.study.name / ".cache")
        self._as_known_then = as_known_then
        self._use_cache = use_cache
        self._in_place_of_workers = in_place_of_workers
        self._cold = True
        self._inputs = Inputs()
        self._stack = ExitStack()
        self._results: dict[str, StageResult] = {}
        self._keys: dict[str, str] = {}
        self._seconds: dict[str, float] = {}

    @property
    def inputs(self) -> dict[str, str]:
        """The SHA-256 of each file, by the name that the study gives it."""
        return self._inputs.of(self.study)

    def preflight(self) -> None:
        """Find a future date, a missing file or a small unusable one, before any slow work."""
        # Not in a stage, whose cached result cannot depend on the day, nor on loading: a study
        # may be served or listed before its period ends.
        if self.study.policies and self.study.observation:
            self.study.observation.refuse_future(dt.date.today())
        self._inputs.of(self.study)
        check_references(self.study, segmented=bool(self.study.segments))
        if self.study.valuation:
            inlined(self.study.valuation)

    def check_headers(self) -> None:
        """Find a missing column now, as `ingest` would when its turn came."""
        study = self.study
        named = (study.carried_columns, study.segments, study.unused_fields, study.wanted)
        look = partial(preflight, study.sources, *named)
        with self.cache.held(self.observer.waiting):
            guarded("ingest", look, self.cache.folder)

    def warm_up(self) -> None:
        """Start importing Great Expectations, which takes seconds, while other work goes on."""
        if self._cold:
            self._cold = False
            threading.Thread(target=_import_slow_modules, name="imports").start()

    def __enter__(self) -> Self:
        self.preflight()
        with ExitStack() as stack:
            stack.enter_context(self.cache.held(self.observer.waiting))
            if not self._use_cache:
                scratch = tempfile.TemporaryDirectory(prefix="scratch-", dir=self.cache.folder)
                self.cache = Cache(Path(stack.enter_context(scratch)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def check(self) -> QualityOutcome:
        """The quality report alone. A failed gate raises `GateError` once it is written."""
        results = self._quality()
        return QualityOutcome(results, self._report_quality(results))

    def release(self) -> Outcome:
        results = Results(study=self.study, **{name: self.result(name) for name in STAGES})
        published: list[Published] = []

        def work() -> None:
            started = time.perf_counter()
            self._inputs.refuse_changes()
            # The manifest holds the rows of the valuation's files, and so reads them again.
            confirm = partial(self._inputs.refuse_changes, self.study.valuation)
            write = partial(publish, results, self._record(), self.out, confirm)
            published.append(guarded("publish", write, self.cache.folder))
            self.observer.finished("publish", time.perf_counter() - started, None)

        self.observer.step("publish", ["analyse", "value"], work)
        return Outcome(results, published[0])

    def result(self, name: str) -> Any:
        """A stage's result, such as `developed`, after those that it needs and the gates."""
        stage = STAGES[name]
        if name in self._results:
            return self._results[name]
        if stage not in QUALITY_STAGES and self.result("consolidated").failed_gates:
            self._report_quality(self._quality())
        earlier = [need for need in stage.needs if need in STAGES]
        for need in earlier:
            self.result(need)
        # What an earlier stage needed too would only tangle the graph in the UI.
        implied = {further for need in earlier for further in STAGES[need].needs}
        after = [STAGES[need].name for need in earlier if need not in implied]
        self.observer.step(stage.name, after, partial(self._run, stage))
        return self._results[name]

    def _quality(self) -> QualityResults:
        names = [stage.gives for stage in QUALITY_STAGES]
        return QualityResults(study=self.study, **{name: self.result(name) for name in names})

    def _report_quality(self, results: QualityResults) -> Path:
        write = partial(write_quality_only, results, self.out)
        report = guarded("the quality report", write, self.cache.folder)
        if gates := results.consolidated.failed_gates:
            reasons = "\n".join(map(str, gates))
            raise GateError(f"A quality gate stopped the run.\n{reasons}", report=str(report))
        return report

    def _run(self, stage: Stage[StageResult]) -> None:
        entry = f"{stage.name}-{self._key(stage)[:32]}"
        result, seconds = self.cache.load(entry), None
        if result is None:
            started = time.perf_counter()
            result = guarded(stage.name, partial(self._compute, stage, entry), self.cache.folder)
            seconds = time.perf_counter() - started
        self._results[stage.gives] = result
        self._seconds[stage.name] = seconds or 0.0
        self.observer.finished(stage.name, seconds, result)
        # The data's own stops wait for the quality report, which shows them.
        stops = [] if stage in QUALITY_STAGES else self.study.quality.unsettled(result.findings)
        if stops:
            raise InputError("The data leave a fact unsaid.", "\n".join(map(str, stops)))

    def _compute(self, stage: Stage[StageResult], entry: str) -> StageResult:
        if stage is QUALITY_STAGES[0]:
            self.warm_up()
        workspace = self._workspace(stage, self.cache.empty_folder(entry))
        given: dict[str, Any] = {**self._results, "workspace": workspace}
        arguments = {
            need: given[need] if need in given else getattr(self.study, need)
            for need in stage.needs
        }
        unread = () if stage is QUALITY_STAGES[0] else _EXTRACTS
        read = [arguments[need] for need in stage.needs if need not in (*given, *unread)]
        try:
            result = stage.compute(**arguments)
        finally:
            # After a failure too, of which a file that is half written would be the true cause.
            self._inputs.refuse_changes(read)
        self.cache.store(entry, result)
        return result

    def _workspace(self, stage: Stage[StageResult], folder: Path) -> Workspace:
        compute = self.study.compute
        local = partial(Workspace, folder, compute.memory_limit, compute.partitions)
        if self._in_place_of_workers:
            return local(self._in_place_of_workers)
        if compute.dask is None:
            return local()
        return local(self._cluster.workers, partial(self._cluster.map, stage.name))

    @cached_property
    def _cluster(self) -> Cluster:
        return Cluster(self.study.compute, self.cache.folder, self._stack)

    def _key(self, stage: Stage[StageResult]) -> str:
        # Results name their files by full path, so they do not outlive a move of the cache.
        parts: list[Any] = [code_digest(), str(self.cache.folder), stage.name]
        for need in stage.needs:
            if need in STAGES:
                parts.append(self._keys[need])
            elif need != "workspace":
                setting = getattr(self.study, need)
                parts.append([digest(setting), self._inputs.of(setting)])
        self._keys[stage.gives] = digest(parts)
        return self._keys[stage.gives]

    def _record(self) -> RunRecord:
        inputs = self.inputs
        settings = self.study.model_dump(mode="json", exclude={"schedule", "compute"})
        return RunRecord(
            study_file=self.study_file,
            study_content=self._content,
            as_known_then=self._as_known_then,
            inputs=inputs,
            fingerprint=digest([inputs, settings, code_digest()]),
            code=code_digest(),
            stages=dict(self._seconds),
        )


def _import_slow_modules() -> None:
    with suppress(Exception):  # the stage that needs the module will say what is wrong
        importlib.import_module("qxflow.expectations.verdict")
