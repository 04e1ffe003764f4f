"""A release, opened for reading. Every file is checked against the manifest as it is read."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.errors import InputError, suggestion
from qxflow.core.safe_csv import from_csv
from qxflow.core.segments import Segment, split
from qxflow.core.table import Table
from qxflow.release.approvals import Approval, approvals_of
from qxflow.release.disk import sha256
from qxflow.release.layout import release_folder
from qxflow.release.manifest import MANIFEST, DamagedReleaseError, Manifest, label_of, read_manifest


@dataclass(frozen=True, eq=False)
class Release:
    """A published release, with its tables and CSV files. `open_release` gives one."""

    folder: Path
    manifest: Manifest = field(repr=False)

    @property
    def name(self) -> str:
        return self.manifest["name"]

    @property
    def period(self) -> int:
        return self.manifest["period"]

    @property
    def version(self) -> int:
        return self.manifest["version"]

    @property
    def label(self) -> str:
        return label_of(self.manifest)

    @property
    def segments(self) -> tuple[str, ...]:
        """The names of the segment columns."""
        return tuple(self.manifest["segments"])

    @property
    def sha256(self) -> str:
        """The manifest's hash, which stands for the whole release since it lists the others."""
        return sha256(self.folder / MANIFEST)

    @property
    def approvals(self) -> list[Approval]:
        return approvals_of(self.folder)

    @property
    def frame_names(self) -> list[str]:
        return [name.removesuffix(".csv") for name in self.manifest["columns"]]

    def frame(self, name: str) -> pl.DataFrame:
        """A CSV file, such as `"table"`, with the types and the texts that it was written from."""
        name = name.removesuffix(".csv")
        if name not in self.frame_names:
            raise InputError(f"{self.label} has no {name}.csv.", suggestion(name, self.frame_names))
        path = self.folder / f"{name}.csv"
        try:
            content = path.read_bytes()
        except OSError as error:
            raise DamagedReleaseError(f"Cannot read {path}: {error.strerror}.") from None
        if hashlib.sha256(content).hexdigest() != self.manifest["outputs"][path.name]:
            raise DamagedReleaseError(f"{path} has changed since it was published.")
        return from_csv(content, self.manifest["columns"][path.name])

    @cached_property
    def tables(self) -> dict[Segment, Table]:
        """Each segment's period table, with its select rates if the study fitted any."""
        return self._tables("table.csv")

    @cached_property
    def projections(self) -> dict[Segment, Table]:
        """Each segment's generational table, where the study made one."""
        return self._tables("projection.csv")

    @property
    def bases(self) -> dict[Segment, Table]:
        """The tables that the reserves rest on: a segment's projection if it has one."""
        return self.tables | self.projections

    def table(self, *values: str) -> Table:
        """The period table of the segment with these values, as in `table("F")`."""
        return self._one(self.tables, values, "table")

    def projection(self, *values: str) -> Table:
        return self._one(self.projections, values, "projection")

    def about(self, segment: Segment, table: Table) -> dict[str, Any]:
        """The manifest's entry for one of the release's tables."""
        return self._entries("projection.csv" if table.generational else "table.csv")[segment]

    def _entries(self, file: str) -> dict[Segment, dict[str, Any]]:
        entries = (entry for entry in self.manifest["tables"] if entry["file"] == file)
        return {Segment(self.segments, tuple(entry["segment"])): entry for entry in entries}

    def _tables(self, file: str) -> dict[Segment, Table]:
        entries = self._entries(file)
        frames = split(self.frame(file), self.segments) if entries else {}
        return {
            segment: _as_table(frames[segment], " ".join((self.label, *segment.values)), entry)
            for segment, entry in entries.items()
        }

    def _one(self, tables: dict[Segment, Table], values: tuple[str, ...], kind: str) -> Table:
        segment = Segment(self.segments, tuple(str(value) for value in values))
        if segment in tables:
            return tables[segment]
        if not tables:
            raise InputError(f"{self.label} has no {kind}.", "`frame_names` lists what it has.")
        calls = ", ".join(f"{kind}({', '.join(map(repr, known.values))})" for known in tables)
        raise InputError(f"{self.label} has no {kind} for {segment.label}.", f"It has: {calls}.")


def open_release(path: str | Path) -> Release:
    """The release in a folder such as `releases/annuitants/2025/v1`."""
    folder = release_folder(path)
    return Release(folder, read_manifest(folder))


def _as_table(frame: pl.DataFrame, name: str, entry: dict[str, Any]) -> Table:
    keys = [frame[axis].to_numpy() for axis in ("age", "year") if axis in frame.columns]
    axes = [np.arange(values.min(), values.max() + 1) for values in keys]
    cells = tuple(values - values.min() for values in keys)
    grids = {}
    for column in ("qx", "lower", "upper"):
        if frame[column].null_count() < frame.height:
            grids[column] = np.full([len(axis) for axis in axes], np.nan)
            grids[column][cells] = frame[column].to_numpy()
    fitted = entry["fitted_ages"]
    table = Table(
        axes[0],
        grids["qx"],
        years=axes[1] if len(axes) > 1 else None,
        lower=grids.get("lower"),
        upper=grids.get("upper"),
        name=name,
        fitted_ages=fitted and (fitted[0], fitted[1]),
        date=entry["date"],
        age_basis=entry.get("age_basis", "nearest"),
    )
    factors = entry.get("select_factors")
    return table.with_select_factors(factors) if factors else table
