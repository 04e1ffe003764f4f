"""Run every demo and the French insurer's sample on a commit and on the checkout, and compare.

    uv run python scripts/compare_releases.py 127faa0

Every CSV file of the releases and of their audit folders is compared, and findings by their
segment, level and code. The exit status is 1 if anything that the commit gave has changed. Both
sides run on this environment's dependencies, so only qxflow's own code differs.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("QXFLOW_DATA", ROOT.parent / "shared" / "data"))
TOLERANCE = 1e-9
FRENCH_INSURER = "french_insurer"
CASES = ("france", "morocco", "algeria", "tunisia", "term", FRENCH_INSURER)
FRENCH_STUDY = """\
name = "french"
period = 2007
segments = ["sex"]
observation = { start = 2002-01-01, end = 2007-12-31 }

[[policies]]
path = "policies.csv"
codes.exit_reason.death = ["deceased"]

[policies.columns]
policy_id = "PolicyID"
birth_date = "BirthDate"
sex = "Gender"
entry_date = "EntryDate"
exit_date = "ExitDate"
exit_reason = "ExitStatus"
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--keep", type=Path, help="keep the runs here, and reuse the commit's")
    options = parser.parse_args()
    commit = _git("rev-parse", "--short", f"{options.commit}^{{commit}}").decode().strip()
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        before, after = ((options.keep or work) / side for side in (commit, "checkout"))
        shutil.rmtree(after, ignore_errors=True)
        sides = dict(zip((before, after), both_installed(commit, work), strict=True))
        runs = [(code, case, out / case) for case in options.only for out, code in sides.items()]
        with ThreadPoolExecutor(os.cpu_count()) as threads:
            list(threads.map(lambda run: _run(*run), runs))
        changed = [_report(case, before / case, after / case) for case in options.only]
    sys.exit(int(any(changed)))


def both_installed(commit: str, work: Path) -> tuple[Path, Path]:
    """The commit's code and the checkout's, each in a folder for `PYTHONPATH`."""
    with tarfile.open(fileobj=io.BytesIO(_git("archive", commit))) as archive:
        archive.extractall(work / "tree", filter="data")
    return _installed(work / "tree", work / "a"), _installed(ROOT, work / "b")


def differences(before: Path, after: Path) -> Iterator[str]:
    """What is gone or has changed. A new file or a new column breaks no promise."""
    for name in _csv_files(before):
        if not (after / name).exists():
            yield f"{name} is gone"
            continue
        old, new = (pl.read_csv(side / name, infer_schema=False) for side in (before, after))
        compare = _findings if Path(name).name == "findings.csv" else _cells
        yield from (f"{name}: {difference}" for difference in compare(old, new))


def _findings(old: pl.DataFrame, new: pl.DataFrame) -> Iterator[str]:
    had, has = (Counter(side.select("level", "code", "segment").rows()) for side in (old, new))
    for verb, findings in (("lost", had - has), ("gained", has - had)):
        for level, code, segment in findings.elements():
            yield f"{verb} the {level} {code}" + (f" for {segment}" if segment else "")


def _cells(old: pl.DataFrame, new: pl.DataFrame) -> Iterator[str]:
    if old.height != new.height:
        yield f"{old.height:,} rows became {new.height:,}"
        return
    for column in old:
        if column.name not in new.columns:
            yield f"the column {column.name} is gone"
        elif len(rows := np.flatnonzero(~_agree(column, new[column.name]))):
            first = int(rows[0])
            yield (
                f"{column.name} differs in {len(rows):,} of {old.height:,} rows, first in row "
                f"{first + 1}: {column[first]} became {new[column.name][first]}"
            )


def _agree(old: pl.Series, new: pl.Series) -> np.ndarray:
    numbers = (side.cast(pl.Float64, strict=False).to_numpy() for side in (new, old))
    return old.eq_missing(new).to_numpy() | np.isclose(*numbers, rtol=TOLERANCE, atol=TOLERANCE)


def _csv_files(folder: Path) -> list[str]:
    files = (file.relative_to(folder) for file in folder.glob("releases/**/*.csv"))
    return sorted(file.as_posix() for file in files if ".cache" not in file.parts)


def _report(case: str, before: Path, after: Path) -> bool:
    compared = _csv_files(before)
    found = list(differences(before, after)) if compared else ["the commit gave no CSV file"]
    added = [f"{name} is new" for name in _csv_files(after) if name not in compared]
    print(f"{case}: {len(compared)} files, {len(found) or 'no'} differences")
    print("".join(f"  {line}\n" for line in (*found, *added)), end="")
    return bool(found)


def _installed(tree: Path, target: Path) -> Path:
    """The tree's packages laid out as an installation would, for `PYTHONPATH`."""
    settings = tomllib.loads((tree / "pyproject.toml").read_text("utf-8"))
    for package, folder in settings["tool"]["setuptools"]["package-dir"].items():
        shutil.copytree(tree / folder, target.joinpath(*package.split(".")))
    return target


def _run(code: Path, case: str, out: Path) -> None:
    if (out / "done").exists():
        return
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    arguments = ["demo", case, "--out", "."]
    if case == FRENCH_INSURER:
        shutil.copyfile(DATA / "french_insurer_5pct.csv", out / "policies.csv")
        (out / "study.toml").write_text(FRENCH_STUDY, "utf-8")
        arguments = ["run", "study.toml"]
    done = subprocess.run(
        [sys.executable, "-m", "qxflow", *arguments, "--no-track"],
        cwd=out,
        env={**os.environ, "PYTHONPATH": str(code)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{case} failed in {out}:\n{done.stderr}")
    (out / "done").touch()


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return done.stdout


if __name__ == "__main__":
    main()
