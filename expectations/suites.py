"""Suites as data: the shipped ones, and a study's own. Reading them needs no Great Expectations."""

from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath

Expectation = dict[str, Any]

_SHIPPED = ("gates", "files", "values", "lives")
_KEYS = ("type", "kwargs", "severity", "description")


@cache
def shipped() -> dict[str, Expectation]:
    """The expectation that judges each check, in the order of the report."""
    folder = files("qxflow.expectations")
    suites = [yaml.safe_load((folder / f"{name}.yaml").read_text("utf-8")) for name in _SHIPPED]
    return {each["kwargs"]["column"]: each for suite in suites for each in suite["expectations"]}


def read_suite(path: StudyPath) -> list[Expectation]:
    """A suite in YAML, or in the JSON that Great Expectations writes."""
    try:
        listed = yaml.safe_load(path.file().read_bytes())["expectations"]
        expectations = [{key: each[key] for key in _KEYS if each.get(key)} for each in listed]
        conditions = [each["kwargs"].get("row_condition") for each in expectations if each["type"]]
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path.written} is not a Great Expectations suite.",
            "Give a list `expectations`, each with a `type` and `kwargs`.",
        ) from None
    if any(conditions):
        raise InputError(
            f"{path.written} has a `row_condition`, which pandas would evaluate as code.",
            "Remove it.",
        )
    return expectations


def columns_of(expectation: Expectation) -> list[str]:
    kwargs = expectation["kwargs"]
    named = [kwargs.get(key) for key in ("column", "column_A", "column_B")]
    return [str(name) for name in (*named, *kwargs.get("column_list", ())) if name]
