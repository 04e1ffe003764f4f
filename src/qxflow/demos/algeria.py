"""Algeria's published survivors, and simulated annuitants to value on them."""

from pathlib import Path

from qxflow.demos.annuitants import write_annuitants
from qxflow.demos.writing import copy_published


def write_data(folder: Path) -> None:
    copy_published("algeria", folder)
    write_annuitants(folder / "rentiers_simules.csv", 2008, entry_ages=(60, 65), amount=120_000)
