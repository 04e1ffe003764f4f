"""XTbML, the Society of Actuaries' format for tables, read as it is found."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError

SCALE_CONTENT = "22"
_FIRST_YEAR = 1500


@dataclass(frozen=True)
class Block:
    """One `<Table>` of a file: a value, NaN if blank, for each row of `keys`."""

    description: str
    axis_names: tuple[str, ...]
    keys: Floats
    values: Floats

    @property
    def axes(self) -> tuple[str, ...]:
        """What each axis counts, judged by its values too, since some files swap the names."""
        dated = [bool(keys.min() >= _FIRST_YEAR) for keys in self.keys.T]
        if len(dated) == 2 and sum(dated) == 1:
            return tuple("year" if is_year else "age" for is_year in dated)
        return tuple(_axis_kind(name) for name in self.axis_names)

    def along(self, axis: str) -> Floats | None:
        return self.keys[:, self.axes.index(axis)] if axis in self.axes else None


@dataclass(frozen=True)
class Document:
    name: str
    identity: str
    content_code: str
    description: str
    blocks: tuple[Block, ...]

    def block(self, number: int | None) -> Block:
        """The table of that number, counted from 1; without a number, the only one."""
        if number is None and len(self.blocks) == 1:
            return self.blocks[0]
        if number is not None and 1 <= number <= len(self.blocks):
            return self.blocks[number - 1]
        listed = "".join(
            f"\n  {index}: {block.description}" for index, block in enumerate(self.blocks, 1)
        )
        raise InputError(
            f"{self.name} holds {len(self.blocks)} table(s).", f"Choose one with `table`:{listed}"
        )


def read_document(path: Path) -> Document:
    root = _parse(path)
    blocks = tuple(_block(path, table) for table in root.iterfind(".//{*}Table"))
    if not blocks:
        raise InputError(f"{path.name} has no <Table> element.", "Give an XTbML file.")
    content = root.find(".//{*}ContentType")
    return Document(
        name=_text(root, ".//{*}TableName") or path.stem,
        identity=_text(root, ".//{*}TableIdentity"),
        content_code="" if content is None else content.get("tc", "").strip(),
        description=_text(root, "{*}ContentClassification/{*}TableDescription"),
        blocks=blocks,
    )


class _WithoutEntities(ElementTree.TreeBuilder):
    """Entities are declared in a document type, and can fill the memory or read other files."""

    def doctype(self, name: str, pubid: str, system: str) -> None:
        raise ElementTree.ParseError("it has a <!DOCTYPE>, which XTbML does not use")


def _parse(path: Path) -> ElementTree.Element:
    try:
        parser = ElementTree.XMLParser(target=_WithoutEntities())
        return ElementTree.fromstring(path.read_bytes(), parser)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as XTbML: {error}.", "Download or export it again."
        ) from None


def _block(path: Path, table: ElementTree.Element) -> Block:
    names = tuple(
        _text(axis, "{*}AxisName") or axis.get("id", "") for axis in table.iterfind(".//{*}AxisDef")
    )
    rows = [row for values in table.iterfind("{*}Values") for row in _rows(path, values, ())]
    depths = {len(row) - 1 for row in rows}
    if len(depths) != 1 or (depth := depths.pop()) > len(names):
        raise InputError(
            f"A table of {path.name} has no values along its axes.", "Download or export it again."
        )
    if _number(path, _text(table, ".//{*}ScalingFactor") or "0") != 0:
        raise InputError(
            f"{path.name} has a <ScalingFactor> other than 0.",
            "Set it to 0, and give `per` if the rates are per hundred or per thousand.",
        )
    cells = np.array(rows)
    return Block(_text(table, ".//{*}TableDescription"), names[:depth], cells[:, :-1], cells[:, -1])


def _rows(
    path: Path, element: ElementTree.Element, keys: tuple[float, ...]
) -> list[tuple[float, ...]]:
    """Each `<Y>` under an element, after the keys of the axes that hold it."""
    rows = [
        (*keys, _number(path, cell.get("t", "")), _number(path, cell.text or ""))
        for cell in element.iterfind("{*}Y")
    ]
    if len(keys) < 4:
        for axis in element.iterfind("{*}Axis"):
            key = axis.get("t")
            rows += _rows(path, axis, keys if key is None else (*keys, _number(path, key)))
    return rows


def _number(path: Path, text: str) -> float:
    if not text.strip():
        return math.nan
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(
        f"{path.name} has '{text.strip()[:20]}' where a number belongs.",
        "Write numbers with a decimal point.",
    )


def _text(element: ElementTree.Element, where: str) -> str:
    return " ".join((element.findtext(where) or "").split())


def _axis_kind(name: str) -> str:
    folded = name.casefold()
    if folded.startswith("du"):  # "Duration", which some files misspell
        return "duration"
    return "age" if "age" in folded.replace("â", "a") else folded
