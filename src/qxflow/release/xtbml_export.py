"""A released table as XTbML, the Society of Actuaries' format."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.release.opening import Release

_BASES = {"nearest": "Age Exact", "last": "Age Last Birthday at the policy anniversary"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_xtbml(release: Release, segment: Segment, table: Table) -> bytes:
    """A generational table goes by age, then calendar year, blank where it is undefined.

    A select table has its select rates first. With years too it would need three axes, which
    readers do not take, so its description gives the factors.
    """
    root, description = Element("XTbML"), _description(release, segment, table)
    about = SubElement(root, "ContentClassification")
    _add(about, "TableIdentity", "0")  # the Society gives these numbers out
    _add(about, "ProviderDomain", "")
    _add(about, "ProviderName", "")
    _add(about, "TableReference", f"Release {release.label}, SHA-256 {release.sha256}")
    if table.generational:
        _add(about, "ContentType", "Generational Mortality", tc="3")
    else:
        _add(about, "ContentType", "Insured Lives Mortality", tc="4")
    _add(about, "TableName", table.name)
    _add(about, "TableDescription", description)
    _add(about, "Comments", "Exported by qxflow.")
    if table.years is not None:
        _add(about, "KeyWord", "Generational")
        _add_grid(root, description, table.ages, "Year", table.years, table.qx)
    elif table.select:
        _add(about, "KeyWord", "Select")
        issued = table.ages[: -table.select_period]
        durations, rows = np.arange(1, table.select_period + 1), issued[:, np.newaxis]
        rates = table.rates(rows + durations - 1, issue_age=rows)
        _add_grid(
            root, f"Select rates by issue age. {description}", issued, "Duration", durations, rates
        )
        _add_by_age(root, f"Ultimate rates. {description}", table)
    else:
        _add(about, "KeyWord", "Aggregate")
        _add_by_age(root, description, table)
    indent(root)
    # Plain ASCII, since some readers open the file in their system's encoding.
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root, "us-ascii") + b"\n"


def _description(release: Release, segment: Segment, table: Table) -> str:
    facts = zip(segment.columns, segment.values, strict=True)
    sentences = [f"{name}: {value}" for name, value in facts]
    sentences += [
        f"Basis: {_BASES[table.age_basis]}",
        f"Method: {release.about(segment, table)['method']}",
    ]
    if table.fitted_ages:
        sentences.append("Fitted ages: {} to {}".format(*table.fitted_ages))
    if factors := table.select_factors:
        listed = ", ".join(f"{factor:.6g}" for factor in factors)
        sentences.append(f"Factors on the ultimate hazard, from the first policy year: {listed}")
    return f"Yearly probabilities of death. {'. '.join(sentences)}."


def _add_by_age(root: Element, description: str, table: Table) -> None:
    values = _add_table(root, description, {"Age": table.ages})
    _add_rates(values, table.ages, table.qx)


def _add_grid(
    root: Element, description: str, ages: Integers, across: str, keys: Integers, grid: Floats
) -> None:
    values = _add_table(root, description, {"Age": ages, across: keys})
    for age, rates in zip(ages, grid, strict=True):
        _add_rates(SubElement(values, "Axis", t=str(age)), keys, rates)


def _add_table(root: Element, description: str, axes: dict[str, Integers]) -> Element:
    """A table with these axes. It gives the element that takes the values."""
    element = SubElement(root, "Table")
    meta = SubElement(element, "MetaData")
    _add(meta, "ScalingFactor", "0")
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Unknown", tc="0")
    _add(meta, "TableDescription", description)
    for name, keys in axes.items():
        scale, code = ("Age", "3") if name == "Age" else ("Ordinal Date", "2")
        _define_axis(meta, name, scale, code, keys)
    return SubElement(element, "Values")


def _define_axis(meta: Element, name: str, scale: str, code: str, values: Integers) -> None:
    axis = SubElement(meta, "AxisDef", id=name)
    _add(axis, "ScaleType", scale, tc=code)
    _add(axis, "AxisName", name)
    _add(axis, "MinScaleValue", str(values[0]))
    _add(axis, "MaxScaleValue", str(values[-1]))
    _add(axis, "Increment", "1")


def _add_rates(parent: Element, keys: Integers, rates: Floats) -> None:
    axis = SubElement(parent, "Axis")
    for key, rate in zip(keys, rates, strict=True):
        text = "" if np.isnan(rate) else np.format_float_positional(rate, trim="-")
        _add(axis, "Y", text, t=str(key))


def _add(parent: Element, tag: str, text: str, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = _NOT_IN_XML.sub("\ufffd", text)
