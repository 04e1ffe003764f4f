"""Whether a second run gave a release's numbers again."""

import numpy as np
import polars as pl

from qxflow.release.opening import Release

# Another processor adds in another order, and an optimiser then stops a hair away.
TOLERANCE = 1e-6
_FINDING = ("segment", "level", "code")


def input_differences(release: Release, inputs: dict[str, str]) -> list[str]:
    recorded = release.manifest["inputs"]
    found = []
    for name in {**recorded, **inputs}:
        if name not in inputs:
            found.append(f"The input {name} is missing.")
        elif name not in recorded:
            found.append(f"{name} now matches the study's paths, and was not an input.")
        elif inputs[name] != recorded[name]:
            found.append(f"The input {name} is not the file that the release was made from.")
    return found


def identical(release: Release, again: Release) -> bool:
    """Whether every CSV file of the release came back byte for byte."""
    old, new = release.manifest["outputs"], again.manifest["outputs"]
    return all(old[name] == new.get(name) for name in release.manifest["columns"])


def result_differences(release: Release, again: Release) -> list[str]:
    """Files and columns that a later qxflow adds are no difference, nor are its findings."""
    found = []
    for name in release.frame_names:
        if name not in again.frame_names:
            found.append(f"The rerun gives no {name}.csv.")
            continue
        old, new = release.frame(name), again.frame(name)
        if name == "findings":
            if release.manifest["code"] != again.manifest["code"] or old.columns != new.columns:
                continue
            # Rounding may word, size or rank a finding differently on another processor.
            old, new = (frame.select(_FINDING).sort(_FINDING) for frame in (old, new))
        if old.height != new.height:
            found.append(f"{name}.csv has {old.height:,} rows, and {new.height:,} in the rerun.")
        elif columns := [c.name for c in old if not _same(c, new, name)]:
            found.append(f"{name}.csv differs in the rerun, in {', '.join(columns)}.")
    return found


def _same(old: pl.Series, frame: pl.DataFrame, file: str) -> bool:
    if old.name not in frame:
        return False
    new = frame[old.name]
    if old.dtype.is_float() and new.dtype.is_numeric():
        values = old.to_numpy()
        # A residual that should be zero is all rounding, so it is judged against its column.
        noise = 1e-9 * np.abs(values[np.isfinite(values)]).max(initial=1.0)
        if file == "fits":  # a test's statistic is zero only as nearly as the optimiser came
            noise = max(noise, TOLERANCE)
        return np.allclose(new.to_numpy(), values, TOLERANCE, noise, equal_nan=True)
    return old.equals(new)
