"""The demos by name. Each is one or more commented studies, and a module that writes their data."""

import json
import shutil
import tempfile
from dataclasses import dataclass
from importlib import import_module
from importlib.resources import files
from pathlib import Path

from qxflow.core.errors import InputError, suggestion

# The hash of each file that a demo wrote in a folder, to tell them from the user's.
_RECORD = ".qxflow-demo.json"


@dataclass(frozen=True)
class Demo:
    """`first` is a study that runs before the main one, which takes its release as a reference."""

    summary: str
    first: str | None = None


DEFAULT = "term"
DEMOS = {
    "term": Demo("200,000 simulated lives with term cover, whose true mortality is known"),
    "select": Demo("a simulated term book, with selection, lapses and a best estimate"),
    "tunisia": Demo("simulated credit life, with duplicates and two claim systems"),
    "morocco": Demo("the published national tables, then simulated death cover", "national"),
    "france": Demo("simulated year-end snapshots of two pension schemes in points"),
    "algeria": Demo("simulated annuitants on published tables, static then prospective", "static"),
}


def write_demo(name: str, folder: Path) -> list[Path]:
    """Write a demo's files, and give its studies in the order in which they run.

    A file that the user wrote or changed is never replaced.
    """
    if name not in DEMOS:
        raise InputError(f"There is no demo '{name}'.", suggestion(name, DEMOS))
    first = DEMOS[name].first
    studies = {f"{first}.toml": f"{name}_{first}.toml"} if first else {}
    studies["study.toml"] = f"{name}.toml"
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        import_module(f"qxflow.demos.{name}").write_data(draft)
        for study, shipped in studies.items():
            (draft / study).write_bytes((files("qxflow.demos") / shipped).read_bytes())
        try:
            _move(draft, folder)
        except OSError as error:
            raise InputError(
                f"Cannot write in {folder}: {error.strerror}.", "Choose another folder with --out."
            ) from None
    return [folder / study for study in studies]


def _move(draft: Path, folder: Path) -> None:
    from qxflow.release.disk import sha256

    written = _written_in(folder)
    drafted = sorted(file for file in draft.rglob("*") if file.is_file())
    hashes = {file.relative_to(draft).as_posix(): sha256(file) for file in drafted}
    for name, new in hashes.items():
        target = folder / name
        if target.exists() and sha256(target) not in (new, written.get(name)):
            study = target if target.suffix == ".toml" else folder / "study.toml"
            raise InputError(
                f"{target} is already there, and is not as a demo left it.",
                f"Run your study with `qxflow run {study}`, or choose another folder with --out.",
            )
    for name in hashes:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft / name, folder / name)
    (folder / _RECORD).write_text(json.dumps(written | hashes, indent=2), "utf-8")


def _written_in(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _RECORD).read_text("utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
