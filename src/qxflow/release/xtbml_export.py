"""A released table as XTbML, the Society of Actuaries' format."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.release.opening import Release

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_xtbml(release: Release, segment: Segment, table: Table) -> bytes:
    """A generational table goes by age, then calendar year, blank where it is undefined."""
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
    _add(about, "KeyWord", "Generational" if table.generational else "Aggregate")
    _add_table(SubElement(root, "Table"), table, description)
    indent(root)
    # Plain ASCII, since some readers open the file in their system's encoding.
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root, "us-ascii") + b"\n"


def _description(release: Release, segment: Segment, table: Table) -> str:
    facts = zip(segment.columns, segment.values, strict=True)
    sentences = [f"{name}: {value}" for name, value in facts]
    sentences += ["Basis: Age Last Birthday", f"Method: {release.about(segment, table)['method']}"]
    if table.fitted_ages:
        sentences.append("Fitted ages: {} to {}".format(*table.fitted_ages))
    return f"Yearly probabilities of death. {'. '.join(sentences)}."


def _add_table(element: Element, table: Table, description: str) -> None:
    meta = SubElement(element, "MetaData")
    _add(meta, "ScalingFactor", "0")
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Unknown", tc="0")
    _add(meta, "TableDescription", description)
    _define_axis(meta, "Age", "Age", "3", table.ages)
    values = SubElement(element, "Values")
    if table.years is None:
        _add_rates(values, table.ages, table.qx)
        return
    _define_axis(meta, "Year", "Ordinal Date", "2", table.years)
    for age, rates in zip(table.ages, table.qx, strict=True):
        _add_rates(SubElement(values, "Axis", t=str(age)), table.years, rates)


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
