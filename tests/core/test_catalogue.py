"""Every finding is declared once, and the command and the manual are made from that."""

import ast
import pickle
import re

import pytest

import qxflow
from qxflow.core.catalogue import Level, catalogue
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message
from qxflow.expectations.suites import shipped
from qxflow.quality.wording import LEVELS
from qxflow.valuation.causes import Cause
from support.commands import call
from support.data import ROOT
from support.scripts import script

texts = script("update_texts")


def codes_in_the_source():
    written = {
        node.args[0].value
        for package in texts.PACKAGES
        for file in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Finding"
        if isinstance(node.args[0], ast.Constant)
    }
    return written | {*shipped(), "own_suite"} | {f"not_valued_{c.code}" for c in Cause if c}


def test_the_catalogue_has_every_code_and_no_other():
    assert codes_in_the_source() == set(catalogue())


def test_no_code_is_declared_twice():
    files = (ROOT / "src/qxflow/core/catalogue").glob("*.toml")
    declared = [
        code for f in files for code in re.findall(r"^\[(\w+)]$", f.read_text("utf-8"), re.M)
    ]
    assert sorted(declared) == sorted(catalogue())


def test_every_code_has_a_text_and_a_remedy_in_whole_sentences():
    sentences = {code: (entry.text, str(entry.remedy)) for code, entry in catalogue().items()}
    assert [
        code for code, both in sentences.items() if not all(t.endswith(".") for t in both)
    ] == []


def test_a_suite_gives_each_check_the_level_of_the_catalogue():
    levels = {code: LEVELS[expectation["severity"]] for code, expectation in shipped().items()}
    assert levels == {code: catalogue()[code].level for code in levels}


def test_the_manual_lists_the_catalogue():
    assert texts.FINDINGS.read_text("utf-8") == texts.findings_page(), "run scripts/update_texts.py"


def test_a_finding_takes_its_level_and_remedy_from_the_catalogue():
    finding = Finding("closure_early", Message("It ends at 60."))
    assert finding.level is Level.ALERT
    assert str(finding) == f"It ends at 60. {catalogue()['closure_early'].remedy}"
    assert pickle.loads(pickle.dumps(finding)) == finding


def test_a_warning_has_its_code_even_from_another_process():
    with pytest.warns(qxflow.QxflowWarning, match="Few") as caught:
        warn([Finding("few_deaths", Message("Few.")), Finding("rates_dip", Message("A note."))])
    assert [pickle.loads(pickle.dumps(each.message)).code for each in caught] == ["few_deaths"]


def test_explain_gives_the_level_the_meaning_and_the_remedy(capsys, monkeypatch):
    status, out, _ = call(capsys, monkeypatch, "explain", "closure_early")
    entry, said = catalogue()["closure_early"], " ".join(out.split())
    assert (status, said) == (0, f"closure_early (alert) {entry.text} What to do: {entry.remedy}")


def test_explain_alone_lists_every_code(capsys, monkeypatch):
    _, out, _ = call(capsys, monkeypatch, "explain")
    assert set(catalogue()) <= set(re.findall(r"\w+", out))


@pytest.mark.parametrize(("code", "remedy"), [("few_death", "'few_deaths'"), ("zzz", "lists them")])
def test_explain_refuses_an_unknown_code(capsys, monkeypatch, code, remedy):
    status, _, error = call(capsys, monkeypatch, "explain", code)
    assert status == 2
    assert remedy in error
