"""The demos by name. Each is a commented study, and a module that writes its data."""

import filecmp
import shutil
import tempfile
from importlib import import_module
from importlib.resources import files
from pathlib import Path

from qxflow.errors import InputError, suggestion

DEFAULT = "term"
DEMOS = {
    "term": "200,000 simulated lives with term cover, whose true mortality is known",
}


def write_demo(name: str, folder: Path) -> Path:
    """Write a demo's files and give its study's path. No file of the user's is replaced."""
    if name not in DEMOS:
        raise InputError(f"There is no demo '{name}'.", suggestion(name, DEMOS))
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        import_module(f"qxflow.demos.{name}").write_data(draft)
        (draft / "study.toml").write_bytes((files("qxflow.demos") / f"{name}.toml").read_bytes())
        _move(draft, folder, replaceable=_is_a_demo(folder / "study.toml"))
    return folder / "study.toml"


def _is_a_demo(study: Path) -> bool:
    shipped = ((files("qxflow.demos") / f"{name}.toml").read_bytes() for name in DEMOS)
    return study.is_file() and study.read_bytes() in shipped


def _move(draft: Path, folder: Path, *, replaceable: bool) -> None:
    moves = {file: folder / file.relative_to(draft) for file in draft.rglob("*") if file.is_file()}
    try:
        for file, target in moves.items():
            if target.exists() and not replaceable and not filecmp.cmp(file, target, shallow=False):
                raise InputError(
                    f"{target} is already there, and is not the demo's own.",
                    f"Run your study with `qxflow run {folder / 'study.toml'}`, or choose another "
                    "folder with --out.",
                )
        for file, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, target)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}.", "Choose another folder with --out."
        ) from None
