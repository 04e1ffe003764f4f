"""Small extracts written out and taken through `ingest`, `check` and `consolidate`."""

import datetime as dt
import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from qxflow.core.workspace import Workspace
from qxflow.release.run_results import QualityResults
from qxflow.study.loading import parse_study
from qxflow.tasks.check import check
from qxflow.tasks.consolidate import consolidate
from qxflow.tasks.ingest import ingest

WINDOW = {"start": dt.date(2018, 1, 1), "end": dt.date(2020, 12, 31)}
KINDS = ("policies", "claims", "contracts", "lives", "counts", "life_tables")


@dataclass(frozen=True, kw_only=True)
class Outcome(QualityResults):
    @property
    def spells(self):
        return pl.read_parquet(self.consolidated.spells, glob=False).sort("life", "start")

    @property
    def contract_spells(self):
        spells = pl.read_parquet(self.consolidated.contract_spells, glob=False)
        return spells.sort("life", "start", "contract")

    @property
    def contracts(self):
        return pl.read_parquet(self.consolidated.contracts, glob=False).sort("file", "row_number")

    @property
    def cover(self):
        return self.shown(self.spells)

    @staticmethod
    def shown(spells):
        """Each spell as text, with a dagger on a death."""
        rows = spells.select("start", "end", "died").iter_rows()
        return [f"{start}..{end}{'†' * died}" for start, end, died in rows]

    @property
    def codes(self):
        return {finding.code for finding in self.findings}

    @property
    def fates(self):
        return dict(self.consolidated.tallies["fates"].iter_rows())

    def rules(self, kind="policies"):
        rules = self.consolidated.tallies["rules"].filter(kind=kind)
        return dict(rules.group_by("rule").agg(pl.sum("rows")).iter_rows())

    def verdict(self, name):
        [verdict] = [v for v in self.consolidated.verdicts if v.measure.check == name]
        return verdict

    def audit(self, name):
        files = self.checked.audit_files() | self.consolidated.audit_files()
        return pl.read_csv(files[name], infer_schema=False, glob=False)


def consolidated(folder, *, partitions=None, **settings):
    """A source is CSV text, a frame or a path; or a dict of its keys, with that under `rows`."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    data = {"name": "test", "period": 2020, **settings}
    # A handful of lives would otherwise have all their values pooled.
    data["quality"] = {"min_lives": 1} | data.get("quality", {})
    if "policies" in data:
        data["observation"] = WINDOW | data.get("observation", {})
    for kind in data.keys() & KINDS:
        listed = data[kind] if isinstance(data[kind], list) else [data[kind]]
        data[kind] = [_source(folder / f"{kind}{n}.csv", each) for n, each in enumerate(listed, 1)]
    study = parse_study(data, folder)
    results = {}
    for stage in (ingest, check, consolidate):
        results[stage.gives] = computed(stage, study, folder, partitions, **results)
    return Outcome(study=study, **results)


def computed(stage, study, folder, partitions=None, **results):
    """A stage's result, from the study and the results of earlier stages."""
    results["workspace"] = Workspace(Path(tempfile.mkdtemp(dir=folder)), partitions=partitions)
    return stage.compute(
        **{n: results[n] if n in results else getattr(study, n) for n in stage.needs}
    )


def _source(path, source):
    keys = dict(source) if isinstance(source, dict) else {"rows": source}
    rows = keys.pop("rows")
    if isinstance(rows, Path):
        return {"path": str(rows), **keys}
    if isinstance(rows, str):
        path.write_text("".join(f"{line.strip()}\n" for line in rows.strip().splitlines()), "utf-8")
    else:
        rows.write_csv(path)
    return {"path": path.name, **keys}
