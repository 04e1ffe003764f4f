"""A study file read and validated, with errors in the file's own words."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from qxflow.core.errors import InputError, QxflowError, suggestion
from qxflow.core.settings import DEFAULT
from qxflow.study.model import Study


def load_study(
    path: Path,
    period: int | None = None,
    *,
    as_known_then: bool = False,
    folder: Path | None = None,
    content: bytes | None = None,
) -> Study:
    """The study for its own period or another.

    `as_known_then` sets the extracts' date from the reporting lag, as scheduled runs and
    backfills need. Paths are relative to `folder`, by default the file's own. `content` is the
    file's bytes, if they have been read already.
    """
    data = _parse_toml(read_study(path) if content is None else content, path)
    if period is not None:
        data["period"] = period
    window = data.get("observation")
    if as_known_then and isinstance(window, dict) and "years" in window:
        window.pop("as_of", None)  # it was written for one period only
    study = parse_study(data, folder or path.resolve().parent, str(path))
    if as_known_then and study.observation is not None:
        return study.model_copy(update={"observation": study.observation.as_known_then()})
    return study


def parse_study(data: dict[str, Any], folder: Path, origin: str = "The study") -> Study:
    period = data.get("period")
    if isinstance(period, str) and period.isdecimal():
        period = int(period)
    data = _with_limit_under_compute(data, origin)
    context: dict[str, Any] = {"folder": folder, "period": period, "paths": {}}
    try:
        return Study.model_validate(data, context=context)
    except ValidationError as error:
        problems = list(dict.fromkeys(_explain(details) for details in error.errors()))
    if len(problems) == 1:
        raise InputError(f"{origin}: {problems[0][0]}", problems[0][1])
    listed = "".join(f"\n  {cause} {remedy}".rstrip() for cause, remedy in problems)
    raise InputError(f"{origin}:{listed}")


def _with_limit_under_compute(data: dict[str, Any], origin: str) -> dict[str, Any]:
    """`memory_limit` may also stand at the top of a study."""
    compute = data.get("compute", {})
    if "memory_limit" not in data or not isinstance(compute, dict):
        return data
    if "memory_limit" in compute:
        raise InputError(f"{origin}: `memory_limit` is given twice.", "Keep one of the two.")
    rest = {key: value for key, value in data.items() if key != "memory_limit"}
    return rest | {"compute": compute | {"memory_limit": data["memory_limit"]}}


def read_study(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the study {path}: {error.strerror}.",
            "Check the path, or write a study with `qxflow init FILE...`.",
        ) from None


def _parse_toml(raw: bytes, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", _decode(raw, path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}.",
            "Put text in straight quotes, and write paths with forward slashes.",
        ) from None


def _decode(raw: bytes, path: Path) -> str:
    """A study starts in ASCII, as JSON does, so the same test tells UTF-8 from UTF-16."""
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        # Western text has its accents one or two at a time, and holds no UTF-8.
        if raw.decode(errors="ignore").isascii() and not re.search(rb"[\xc0-\xff]{3}", raw):
            return raw.decode("cp1252", errors="replace")
    raise InputError(f"The encoding of {path} cannot be told.", "Save it as UTF-8.")


def _explain(details: ErrorDetails) -> tuple[str, str]:
    """One validation error as a cause, which starts with the key, and a remedy."""
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        for part in details["loc"]
        if part != DEFAULT and not re.search(r"[\[(]", str(part))
    ).lstrip(".")
    where = f"`{key}`: " if key else ""
    context = details.get("ctx", {})
    if isinstance(error := context.get("error"), QxflowError):
        return where + error.cause, error.remedy
    if details["type"] == "missing":
        return f"`{key}` is missing.", "Add it."
    if details["type"] == "literal_error":
        word, known = str(details["input"]), re.findall(r"'([^']*)'", context["expected"])
        if known:
            return f"{where}'{word}' is not a choice here.", suggestion(word, known)
    return f"{where}{details['msg'].removeprefix('Value error, ').rstrip('.')}.", ""
