"""What a run's results put in a release: its frames, and the body of its manifest."""

import datetime as dt
import platform
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple
from functools import cache
from importlib import metadata
from typing import Any

import polars as pl

from qxflow.core.safe_csv import column_types
from qxflow.core.segments import Segment
from qxflow.release.manifest import FORMAT_VERSION, Manifest
from qxflow.release.record import RunRecord
from qxflow.release.run_results import Results
from qxflow.study.model import Study
from qxflow.valuation.inlining import inlined
from qxflow.valuation.settings import Valuation

_PACKAGES = (
    "qxflow",
    "duckdb",
    "fastexcel",
    "great-expectations",
    "matplotlib",
    "numpy",
    "polars",
    "prefect",
    "pyarrow",
    "pydantic",
    "scipy",
    "statsmodels",
)


def release_frames(results: Results) -> dict[str, pl.DataFrame]:
    """Each CSV file by name. A later stage's frame replaces an earlier one's of the same name."""
    frames = {name: f for stage in results.stages for name, f in stage.release_frames().items()}
    frames["findings"] = _findings(results)
    return {f"{name}.csv": frame for name, frame in frames.items() if frame.width}


def describe(
    results: Results, record: RunRecord, version: int, frames: dict[str, pl.DataFrame]
) -> Manifest:
    """The manifest, but for the hashes of the files still to be written."""
    study = results.study
    return {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "period": study.period,
        "version": version,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "segments": list(study.segments),
        "seed": study.seed,
        "as_known_then": record.as_known_then,
        "as_of": results.consolidated.as_of and results.consolidated.as_of.isoformat(),
        "fingerprint": record.fingerprint,
        "code": record.code,
        "packages": dict(_packages()),
        "stages": {name: round(seconds, 4) for name, seconds in record.stages.items()},
        "inputs": dict(record.inputs),
        "outputs": {},
        "study": public_study(study),
        "valuation": _standalone(study.valuation),
        "tables": list(_tables(results)),
        "columns": {name: column_types(frame) for name, frame in frames.items()},
    }


def public_study(study: Study) -> dict[str, Any]:
    """Every setting that bears on the results, with its default where the file is silent."""
    return study.model_dump(
        mode="json", by_alias=True, exclude={"schedule", "compute"}, context={"public": True}
    )


def _standalone(valuation: Valuation | None) -> dict[str, Any] | None:
    """With the numbers of the files that it names, so that `diff` needs none of them."""
    return inlined(valuation).model_dump(mode="json", by_alias=True) if valuation else None


def _findings(results: Results) -> pl.DataFrame:
    rows = [
        (
            finding.segment.label if finding.segment and finding.segment.columns else None,
            finding.level.name.lower(),
            finding.code,
            str(finding.message),
            *astuple(finding.effect.rounded()),
        )
        for finding in results.findings
    ]
    schema = dict.fromkeys(("segment", "level", "code", "message"), pl.String)
    effects = dict.fromkeys(("level_effect", "reserve_effect"), pl.Float64)
    return pl.DataFrame(rows, schema={**schema, **effects}, orient="row")


@cache
def _packages() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _tables(results: Results) -> Iterator[dict[str, Any]]:
    """What the rates in `table.csv` and `projection.csv` rest on."""
    experience = results.developed.experience
    for segment, closure in sorted(results.closed.segments.items()):
        fits = list(_fits(results, segment))
        # A segment that only a projection could fit takes its period table from it.
        for file, table, (method, label, years) in (
            ("table.csv", closure.table, fits[0]),
            ("projection.csv", closure.surface, fits[-1]),
        ):
            if table is not None:
                yield {
                    "file": file,
                    "segment": list(segment.values),
                    "method": method,
                    "label": label,
                    "fitted_ages": table.fitted_ages and [int(age) for age in table.fitted_ages],
                    "fitted_years": [min(years), max(years)] if years else None,
                    "weight": results.study.graduation.weight,
                    "date": table.date,
                    "age_basis": table.age_basis,
                    "select_factors": table.select_factors,
                    "sampled": experience.sampled,
                    "level_variance": float(experience.level_variance),
                    "dispersion": float(experience.dispersion),
                }


def _fits(results: Results, segment: Segment) -> Iterator[tuple[str, str, list[int]]]:
    """The method, the label and the years of the segment's graduation, then of its projection."""
    if graduation := results.graduated.segments.get(segment):
        fitted = graduation.experience
        years = fitted.column("year").to_list() if fitted.has_years else []
        yield graduation.selected.method, graduation.comparison.winner.label, years
    if projection := results.projected.segments.get(segment):
        observed = projection.selected.model.observed
        label = projection.evidence.comparison.winner.label
        yield projection.selected.method, label, observed.years[observed.used].tolist()
