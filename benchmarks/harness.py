"""What the benchmarks share: clocks, a watch on memory, inputs made once, and rows of results."""

import multiprocessing
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import psutil

Result = TypeVar("Result")

_SAMPLE_SECONDS = 0.02
_SAMPLES_A_CENSUS = 25


class Row(NamedTuple):
    """A row of one of the tables of docs/performance.md, by heading."""

    table: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Options:
    inputs: Path
    quick: bool

    def made_once(self, name: str, write: Callable[..., object], *arguments: Any) -> Path:
        """A folder of inputs, which `write(folder, *arguments)` fills if no earlier run has."""
        folder, draft = self.inputs / name, self.inputs / f"{name}.draft"
        if not folder.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            apart(write, draft, *arguments)
            draft.rename(folder)
        return folder


@dataclass(frozen=True)
class Timed(Generic[Result]):
    """`seconds` are by the wall clock. `peak` is in bytes, for work done in other processes."""

    result: Result
    seconds: float
    peak: int = 0


def timed(work: Callable[..., Result], *arguments: Any, runs: int = 1) -> Timed[Result]:
    def once() -> Timed[Result]:
        start = time.perf_counter()
        return Timed(work(*arguments), time.perf_counter() - start)

    return best(once() for _ in range(runs))


def best(runs: Iterable[Timed[Result]]) -> Timed[Result]:
    """The fastest run, with the highest peak of any."""
    runs = list(runs)
    return replace(min(runs, key=lambda run: run.seconds), peak=max(run.peak for run in runs))


def apart(work: Callable[..., Result], *arguments: Any) -> Timed[Result]:
    """Work done in a new process, for its peak of memory. Start-up is not timed."""

    def wait() -> Timed[Result]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            return process.submit(timed, work, *arguments).result()

    return _watched(wait)


def command(*arguments: object) -> Timed[str]:
    """A `qxflow` command, start-up included, and its last line."""

    def run() -> str:
        words = [sys.executable, "-m", "qxflow", *map(str, arguments)]
        done = subprocess.run(words, capture_output=True, text=True)
        require(done.returncode == 0, f"`qxflow {arguments[0]}` failed:\n{done.stderr}")
        return done.stdout.strip().splitlines()[-1]

    return _watched(lambda: timed(run))


def _watched(work: Callable[[], Timed[Result]]) -> Timed[Result]:
    """The work's result, with the most memory that all the processes it started held at once."""
    done, peak = threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        tree: list[psutil.Process] = []
        for sample in count():
            if done.wait(_SAMPLE_SECONDS):
                return
            # Listing the processes is slow enough to disturb what is measured.
            if sample % _SAMPLES_A_CENSUS == 0:
                tree = psutil.Process().children(recursive=True)
            peak = max(peak, sum(map(_resident, tree)))

    threading.Thread(target=watch).start()
    try:
        return replace(work(), peak=peak)
    finally:
        done.set()


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.NoSuchProcess):
        return process.memory_info().rss
    return 0


def require(holds: object, failure: str) -> None:
    """A time means nothing for a wrong answer."""
    if not holds:
        raise SystemExit(failure)


def beside(work: str, peer: str, ours: float, theirs: float, target: float, answers: str) -> Row:
    """A row of the first table, for work that should be `target` times as fast as its peer."""
    ratio = theirs / ours
    outcome = f"{ratio:.1f} times as fast" if ratio >= 1 else f"{1 / ratio:.1f} times slower"
    goal = against(f"{target:g} times", ratio >= target)
    return peer_row(work, peer, seconds(ours), seconds(theirs), outcome, goal, answers)


def peer_row(*cells: str) -> Row:
    headings = ("Work", "Beside", "qxflow", "Peer", "Result", "Target", "Answers")
    return Row("peers", dict(zip(headings, cells, strict=True)))


def against(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def seconds(value: float) -> str:
    if value < 1:
        return f"{value * 1000:.{int(value < 0.01)}f} ms"
    return f"{value:,.{int(value < 100)}f} s"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB"


def line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def markdown(headings: Sequence[str], lines: Iterable[str]) -> str:
    return "\n".join([line(headings), "|" + "---|" * len(headings), *lines])
