"""What the first bytes of a table's file tell."""

import codecs
from pathlib import Path

from qxflow.core.errors import InputError, MissingFileError


def is_xml(path: Path) -> bool:
    """By its first character, in UTF-8 or UTF-16, rather than by its name."""
    marks = codecs.BOM_UTF8 + codecs.BOM_UTF16_LE
    return first_bytes(path).lstrip(marks + b"\0 \t\r\n").startswith(b"<")


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(256)
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {path}.", "Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", "Name a table's file.") from None
