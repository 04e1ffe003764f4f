"""A release's numbers in the formats that other programs take."""

from pathlib import Path

from qxflow.core.errors import InputError, suggestion
from qxflow.release.disk import write_whole
from qxflow.release.layout import outside_releases
from qxflow.release.naming import safe_names
from qxflow.release.opening import Release
from qxflow.release.verification import require_intact
from qxflow.release.workbook import to_workbook
from qxflow.release.xtbml_export import to_xtbml

_LONGEST = 110  # twice this is within a file name's 255 bytes


def export(release: Release, format: str, out: str | Path) -> list[Path]:
    """Write an `xlsx` workbook, or an `xtbml` file for each table, in the folder `out`."""
    writers = {"xlsx": _workbook, "xtbml": _tables}
    if format not in writers:
        raise InputError(f"'{format}' is not an export format.", suggestion(format, writers))
    folder = outside_releases(Path(out))
    require_intact(release.folder)
    (name,) = safe_names([release.name], _LONGEST)
    stem = f"{name}-{release.period}-v{release.version}"
    files = writers[format](release)
    return [write_whole(folder / f"{stem}{ending}", content) for ending, content in files.items()]


def _workbook(release: Release) -> dict[str, bytes]:
    return {".xlsx": to_workbook(release)}


def _tables(release: Release) -> dict[str, bytes]:
    files = {}
    for kind, tables in (("table", release.tables), ("projection", release.projections)):
        names = safe_names(("-".join((kind, *segment.values)) for segment in tables), _LONGEST)
        for name, (segment, table) in zip(names, tables.items(), strict=True):
            files[f"-{name}.xml"] = to_xtbml(release, segment, table)
    return files
