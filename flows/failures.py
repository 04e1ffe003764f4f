"""Failures put into words that are safe to log: a library's own may quote a person's data."""

import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from qxflow.core.errors import InputError, QxflowError, UnexpectedError
from qxflow.release.disk import NO_ROOM

Output = TypeVar("Output")

_DISK_WORDS = (*(os.strerror(number) for number in NO_ROOM), "max_temp_directory_size")


def guarded(step: str, work: Callable[[], Output], private: Path) -> Output:
    """The work's result, or a `QxflowError` that carries no trace of any other error."""
    try:
        return work()
    except QxflowError as error:
        failure = error
    except BaseException as error:
        # A panic in Polars is no `Exception`, but neither are interruptions.
        unexpected = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not unexpected or os.environ.get("QXFLOW_DEBUG"):
            raise
        failure = _explain(step, error, private)
    failure.__cause__ = failure.__context__ = None
    raise failure


def _explain(step: str, error: BaseException, private: Path) -> QxflowError:
    if any(words in str(error) for words in _DISK_WORDS):
        return InputError(
            f"The disk is full: {step} could not write its files, and nothing was released.",
            "Free some space, or use another disk with --out, or with `cache` under [compute].",
        )
    if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":
        return InputError(
            f"There is too little memory for {step}, and nothing was released.",
            "Under [compute], raise `memory_limit` or `partitions`.",
        )
    if isinstance(error, OSError) and error.strerror and error.filename:
        return InputError(
            f"Cannot use {error.filename}: {error.strerror}.", "Check the path and its permissions."
        )
    log = private / "error.log"
    with suppress(OSError):
        log.write_text("".join(traceback.format_exception(error)), "utf-8")
    return UnexpectedError(
        f"The stage {step} failed with an unexpected {type(error).__name__}.",
        f"This is a fault in qxflow. The details, which may quote your data, are in {log}.",
    )
