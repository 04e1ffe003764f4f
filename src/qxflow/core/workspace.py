"""Where a stage writes, and how it spreads its work."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")
Mapper = Callable[[Callable[[Any], Any], list[Any]], list[Any]]


def one_by_one(function: Callable[[Item], Output], items: list[Item]) -> list[Output]:
    return [function(item) for item in items]


@dataclass(frozen=True)
class Workspace:
    """A stage's private, empty folder, which later stages only read, and its resources.

    A stage's result must not depend on the resources. `memory_limit` is in bytes, for each
    process; without `partitions`, the stage chooses from the size of the data, and makes at least
    one for each of the `workers`.
    """

    folder: Path
    memory_limit: int | None = None
    partitions: int | None = None
    workers: int = 1
    mapper: Mapper = one_by_one

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        """The function's results in order, computed here or on a cluster.

        It is a module-level function or a `partial` of one, and safe to run twice, since a
        lost worker's items are computed again.
        """
        return self.mapper(function, list(items))
