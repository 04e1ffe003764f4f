"""The tables that a study is compared with, or positioned on."""

from qxflow.study.section import BySegment, OneOrMore

References = BySegment[OneOrMore[str]]
