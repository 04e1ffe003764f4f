"""The hooks by which the terminal and Prefect follow a run's steps."""

from collections.abc import Callable, Sequence

from qxflow.core.stage_result import StageResult


class Observer:
    """An observer is told of each step. This one only runs it."""

    def step(self, name: str, after: Sequence[str], work: Callable[[], None]) -> None:
        """Run one step, which uses the results of the steps named in `after`."""
        work()

    def finished(self, name: str, seconds: float | None, result: StageResult | None) -> None:
        """Called from within the step; `seconds` is None when the result came from the cache."""

    def waiting(self) -> None:
        """Another run of the same study has to finish first."""
