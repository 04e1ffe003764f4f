"""The Society of Actuaries' tables by number, from the files that `pymort` installs."""

import re
from importlib.util import find_spec
from pathlib import Path

from qxflow.core.errors import InputError


def soa_number(name: str | int) -> int | None:
    """The number in `1136` or `"SOA 1136"`."""
    match = re.fullmatch(r"(?:SOA)?\s*([0-9]{1,9})", str(name).strip(), re.IGNORECASE)
    return int(match[1]) if match else None


def soa_file(number: int) -> Path:
    # Importing pymort would import pandas, and only its files are needed.
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise InputError(
            f"SOA table {number} is read from pymort, which is not installed.",
            "Install qxflow[soa], or give the path of the table's XTbML file.",
        )
    path = Path(package.origin).parent / "table_xml" / f"t{number}.xml"
    if not path.is_file():
        raise InputError(
            f"pymort has no SOA table {number}.",
            "Check the number, or give the path of the table's XTbML file.",
        )
    return path
