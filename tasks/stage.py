"""A stage: a function whose parameters name all that its result depends on.

Each parameter is an earlier stage's result (`ingested`, `checked`, ...), a field or property of
the study, or `workspace`. The cache key is made of exactly those, so it cannot miss one.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from qxflow.core.stage_result import StageResult

Result = TypeVar("Result", bound=StageResult, covariant=True)


@dataclass(frozen=True)
class Stage(Generic[Result]):
    name: str
    gives: str
    compute: Callable[..., Result]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.compute).parameters)


def stage(gives: str) -> Callable[[Callable[..., Result]], Stage[Result]]:
    """Make a stage of a function; later ones ask for its result under the name `gives`."""
    return lambda compute: Stage(compute.__name__, gives, compute)
