"""The shipped suites and the study's own are run, to give each check its verdict."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qxflow.core.errors import InputError, suggestion
from qxflow.core.workspace import Workspace
from qxflow.expectations.suites import Expectation, columns_of, read_suite
from qxflow.quality.result import Measure, Verdict
from qxflow.quality.settings import OwnSuite, Quality
from qxflow.sql.conditions import column
from qxflow.sql.inputs import Inputs
from qxflow.sql.session import session

if TYPE_CHECKING:
    import pandas as pd


def judge(
    measures: Sequence[Measure], inputs: Inputs, quality: Quality, workspace: Workspace
) -> tuple[list[Verdict], Path]:
    """The verdicts, and the file of Great Expectations' own results."""
    own = [(suite, read_suite(suite.path)) for suite in quality.suites]
    # It takes seconds to import, which the flow overlaps with all the work before this line.
    from qxflow.expectations.verdict import Judge

    bench = Judge()
    verdicts = bench.measures(measures, quality)
    for suite, expectations in own:
        rows = _rows_for(suite, expectations, inputs, workspace)
        verdicts += bench.rows(suite.path.written, expectations, rows)
    return verdicts, bench.save(workspace.folder / "expectations.json")


def _rows_for(
    suite: OwnSuite, expectations: list[Expectation], inputs: Inputs, workspace: Workspace
) -> "pd.DataFrame":
    """Only the columns that the suite names. One that the input lacks fails its expectation."""
    if suite.on not in inputs.sources:
        raise InputError(
            f"{suite.path.written} is a suite on {suite.on}, which the study does not have.",
            suggestion(suite.on, inputs.sources),
        )
    named = {name for expectation in expectations for name in columns_of(expectation)}
    columns = {name: column(suite.on, name) for name in sorted(named) if inputs.has(suite.on, name)}
    with session(workspace, inputs.ingested) as db:
        return db.run("check/own_rows", inputs=inputs, kind=suite.on, columns=columns).df()
