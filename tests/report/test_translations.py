"""Every sentence of a report has its French, and a French run shows nothing else."""

import ast
import json
import re
import string
import tomllib
from collections import Counter
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import pytest

from qxflow.core.errors import InputError
from qxflow.core.messages import Clause, Message, translations
from support import studies
from support.commands import call

ROOT = Path(__file__).parents[2]
PACKAGES = ("src/qxflow", "sql", "expectations", "tasks", "flows", "cli")
FRENCH = ROOT / "src/qxflow/locale/fr"


@cache
def calls():
    """Where each message is made, and the expression of its template."""
    return [
        (f"{file.relative_to(ROOT)}:{node.lineno}", node.args[0])
        for package in PACKAGES
        for file in sorted((ROOT / package).rglob("*.py"))
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", getattr(node.func, "attr", "")) in ("Message", "Clause")
    ]


def templates():
    return {node.value: place for place, node in calls() if isinstance(node, ast.Constant)}


def fields(template):
    return Counter(field[1:] for field in string.Formatter().parse(template) if field[1])


def code(template):
    """Study keys, sections and file names, which are the same in every language."""
    return set(re.findall(r"`[^`]+`|\[+[\w.]+\]+|\w+\.(?:csv|json)", template))


def test_templates_are_literals():
    assert len(calls()) > 500
    assert [place for place, node in calls() if not isinstance(node, ast.Constant)] == []


def test_every_template_is_translated():
    missing = [
        f'# {place}\n{json.dumps(template, ensure_ascii=False)} = ""'
        for template, place in templates().items()
        if not translations("fr").get(template)
    ]
    if missing:
        pytest.fail("\n".join([f"Add to a file of {FRENCH}:", *missing]), pytrace=False)


def test_no_translation_is_unused_or_given_twice():
    files = [tomllib.loads(file.read_text("utf-8")) for file in FRENCH.glob("*.toml")]
    counts = Counter(template for file in files for template in file)
    assert [template for template, count in counts.items() if count > 1] == []
    assert sorted(counts.keys() - templates().keys()) == []


@pytest.mark.parametrize("kept", [fields, code])
def test_translations_keep_placeholders_and_study_keys(kept):
    pairs = translations("fr").items()
    assert [french for english, french in pairs if kept(english) != kept(french)] == []


def test_the_typography_is_french():
    wrong = re.compile(r"'|« | »|[^\u00a0\u202f][:;?!%]")
    texts = (re.sub(r"`[^`]*`|\{[^}]*\}", "x", text) for text in translations("fr").values())
    assert [text for text in texts if wrong.search(text)] == []


def test_an_error_quoted_by_a_report_is_in_its_language():
    error = InputError(Message("There is no backtest."), Message("Choose a closure."))
    assert str(error) == "There is no backtest. Choose a closure."
    quoted = Clause("{cause}", cause=error.message)
    assert quoted.render("fr") == "Il n’y a pas de backtest. Choisissez une fermeture"


class Prose(HTMLParser):
    """The texts of a page, charts included, without its style, formulas and study keys."""

    def __init__(self, page):
        super().__init__()
        self.texts = []
        self.feed(re.sub(r"<(style|pre|code)\b.*?</\1>", "", page, flags=re.S))

    def handle_data(self, data):
        self.texts.append(data.strip())


def words(texts):
    return {word for text in texts for word in re.findall(r"[^\W\d]{3,}", text.lower())}


def test_a_french_run_has_french_words_numbers_and_dates(tmp_path, capsys, monkeypatch):
    study = studies.write_study(tmp_path, 'language = "fr"\n' + studies.STUDY.replace("small", "x"))
    call(capsys, monkeypatch, "run", study, "--no-track")
    release = tmp_path / "releases/x/2024/v1"
    french = translations("fr")
    english = words(re.sub(r"\{[^}]*\}", "", text) for text in french) - words(french.values())
    for name in ("report.html", "quality.html"):
        texts = Prose((release / name).read_text("utf-8")).texts
        # The names of sources, fields, rules and methods stand alone in their cells, as in a study.
        prose = [text for text in texts if not re.fullmatch(r"[a-z_]+(\.csv)?|.* = .*", text)]
        assert words(prose) & english <= {"policies", "claims"}
        assert "all" not in texts
        text = "\n".join(prose)
        assert "du 01/01/2017 au 31/12/2024" in text
        assert re.search(r"\d\u202f\d{3}", text)
        assert re.search(r"\d,\d\u202f%", text)
        assert re.findall(r"\d\.\d+|\d%|\d{4}-\d\d-\d\d", text) == []
