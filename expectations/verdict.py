"""Great Expectations judges the measures, and a study's own suites judge its rows."""

import datetime as dt
import json
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from qxflow.core.catalogue import catalogue
from qxflow.expectations.suites import Expectation, columns_of, shipped
from qxflow.quality.result import Measure, Verdict
from qxflow.quality.settings import Quality

Result = dict[str, Any]

# Its log quotes the values that it fails on.
logging.getLogger("great_expectations").setLevel(logging.CRITICAL + 1)


class Judge:
    """Gives verdicts, and keeps the results that they come from."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        )
        context = gx.get_context(mode="ephemeral", project_config=config)
        asset = context.data_sources.add_pandas("qxflow").add_dataframe_asset("quality")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")
        self._results: list[Result] = []

    def measures(self, measures: Sequence[Measure], quality: Quality) -> list[Verdict]:
        """One row of shares, so that the time taken does not grow with the data."""
        order = list(shipped())
        measures = sorted(measures, key=lambda measure: order.index(measure.check))
        shares, expectations = {}, []
        for position, measure in enumerate(measures):
            column = f"{position} {measure.check} {measure.source}".strip()
            shares[column] = [measure.share]
            expectations.append(_adapted(measure.check, column, quality))
        results = self._validate("qxflow", expectations, pd.DataFrame(shares))
        return [
            Verdict(
                measure,
                catalogue()[measure.check].label,
                expectation["kwargs"]["max_value"],
                expectation["severity"],
                *_outcome(result),
            )
            for measure, expectation, result in zip(measures, expectations, results, strict=True)
        ]

    def rows(self, name: str, expectations: list[Expectation], rows: pd.DataFrame) -> list[Verdict]:
        """A study's own suite. Observed values may be personal, so verdicts hold only counts."""
        verdicts = []
        for expectation, result in zip(
            expectations, self._validate(name, expectations, rows), strict=True
        ):
            counts = result.get("result", {})
            count, total = (
                int(counts.get(key) or 0) for key in ("unexpected_count", "element_count")
            )
            label = expectation.get("description") or " ".join(
                [expectation["type"], *columns_of(expectation)]
            )
            severity = expectation.get("severity")
            verdicts.append(
                Verdict(
                    Measure("own_suite", count, total, name),
                    str(label),
                    None,
                    severity if severity in ("warning", "info") else "critical",
                    *_outcome(result),
                )
            )
        return verdicts

    def save(self, path: Path) -> Path:
        path.write_text(json.dumps(self._results, indent=1, default=_plain), "utf-8")
        return path

    def _validate(
        self, name: str, expectations: list[Expectation], frame: pd.DataFrame
    ) -> list[Result]:
        """A result for each expectation, in order, even one that cannot be built."""
        suite = gx.ExpectationSuite(name=name)
        results: dict[int, Result] = {}
        for position, expectation in enumerate(expectations):
            try:
                built = gx.ExpectationSuite(name, [_numbered(expectation, position)])
                suite.expectations.append(built.expectations[0])
            except Exception as error:  # of many types, from Great Expectations and Pydantic
                results[position] = {"success": False, "exception_info": {"error": str(error)}}
        with warnings.catch_warnings(action="ignore"):
            validation: Any = self._batches.get_batch({"dataframe": frame}).validate(
                suite, result_format={"result_format": "BASIC", "partial_unexpected_count": 0}
            )
        for result in validation.to_json_dict()["results"]:
            results[result["expectation_config"]["meta"]["position"]] = result
        ordered = [results[position] for position in range(len(expectations))]
        self._results.append(
            {"suite_name": name, "great_expectations_version": gx.__version__, "results": ordered}
        )
        return ordered


def _adapted(check: str, column: str, quality: Quality) -> Expectation:
    expectation = shipped()[check]
    limit = quality.limits.get(check, expectation["kwargs"]["max_value"])
    severity = "critical" if check in quality.stop_on else expectation["severity"]
    return {**expectation, "kwargs": {"column": column, "max_value": limit}, "severity": severity}


def _numbered(expectation: Expectation, position: int) -> Expectation:
    """Results come back in any order. Dates become times, which is how pandas holds them."""
    kwargs = {key: _as_time(value) for key, value in expectation["kwargs"].items()}
    return {**expectation, "kwargs": kwargs, "meta": {"position": position}}


def _as_time(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_time(item) for item in value]
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value


def _outcome(result: Result) -> tuple[bool, bool]:
    """Whether an expectation passed, and whether it could not be evaluated."""
    errors = result.get("exception_info") or {}
    errored = bool(errors.get("raised_exception", errors))
    return bool(result["success"]) and not errored, errored


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)
