"""The French insurer's whole run, by stage, and its reruns."""

import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import Options, Row, against, best, command, gigabytes, require, seconds
from portfolios import french_insurer
from whole_runs import first_run, run, run_row, scratch, stages_row

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases" / "french_insurer"
STUDY = """\
name = "french"
period = 2007
segments = ["sex"]

[observation]
start = 2002-01-01
end = 2007-12-31

[[policies]]
path = {path}
codes.exit_reason.death = ["deceased"]

[policies.columns]
policy_id = "PolicyID"
birth_date = "BirthDate"
sex = "Gender"
entry_date = "EntryDate"
exit_date = "ExitDate"
exit_reason = "ExitStatus"
"""


def cells(experience: pl.DataFrame) -> list[tuple[object, ...]]:
    exposed = experience.filter(pl.col("days") > 0)
    return sorted(exposed.select("sex", "age", "year", "days", "deaths").rows())


def measure(options: Options) -> Iterator[Row]:
    expected = pl.read_csv(CASES / ("experience_5pct.csv" if options.quick else "experience.csv"))
    text = STUDY.format(path=json.dumps(str(french_insurer(options.quick))))
    with scratch(options) as folder:
        study, out = folder / "study.toml", folder / "releases"
        study.write_text(text, "utf-8")
        first = first_run(study, out, runs=1 if options.quick else 3)
        unchanged = run(study, out)
        study.write_text(f'{text}[graduation]\nmethods = ["makeham"]\n', "utf-8")
        regraduated = run(study, out)
    require(cells(first.result.experience) == cells(expected), "The days or the deaths are wrong.")
    stages = regraduated.result.stages
    require(stages["graduate"] and not stages["expose"], "The wrong stages ran again.")

    label = f"French insurer, {first.result.policy_rows:,} rows"
    target = against("15 s and 1.5 GB", first.seconds <= 15 and first.peak <= 1.5e9)
    answers = "days and deaths right in every cell"
    yield run_row(label, seconds(first.seconds), gigabytes(first.peak), target, answers)
    for rerun, done in (("with another graduation", regraduated), ("unchanged", unchanged)):
        yield run_row(
            f"The same again, {rerun}", seconds(done.seconds), gigabytes(done.peak), "", ""
        )
    manual = best(command("--help") for _ in range(3))
    yield run_row("`qxflow --help`", seconds(manual.seconds), "", "", "")
    yield stages_row("French insurer", first)
