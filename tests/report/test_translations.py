"""Every sentence of a report has its French, and a French run shows nothing else."""

import ast
import re
import string
from collections import Counter
from functools import cache
from html.parser import HTMLParser

import polars as pl
import pytest
from babel.messages.pofile import read_po

from qxflow.core.errors import InputError
from qxflow.core.messages import Clause, Message, Plural
from support import studies
from support.commands import call
from support.data import ROOT
from support.scripts import script

texts = script("update_texts")


@cache
def stored():
    """Each English form with its French one."""
    with texts.FRENCH.open("rb") as file:
        entries = [message for message in read_po(file) if message.id]
    return [
        pair
        for m in entries
        for pair in (zip(m.id, m.string, strict=True) if m.pluralizable else [(m.id, m.string)])
    ]


def fields(template):
    return Counter(field[1:] for field in string.Formatter().parse(template) if field[1])


def code(template):
    """Study keys, sections and file names, which are the same in every language."""
    return set(re.findall(r"`[^`]+`|\[+[\w.]+\]+|\w+\.(?:csv|json)", template))


def test_templates_are_literals():
    """Babel would pass over any other. The catalogue of findings is extracted on its own."""
    templates = [
        (file.relative_to(ROOT).as_posix(), node.args[position - 1])
        for package in texts.PACKAGES
        for file in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        for position in texts.KEYWORDS.get(getattr(node.func, "id", ""), ())
    ]
    assert len(templates) > 500
    computed = {file for file, node in templates if not isinstance(node, ast.Constant)}
    assert computed == {"src/qxflow/core/catalogue/__init__.py"}


def test_the_catalogue_has_every_sentence_and_no_other():
    found = [each if isinstance(each, tuple) else (each,) for each in texts.sentences()]
    used = {form for forms in found for form in forms}
    assert used == {english for english, _ in stored()}, "run scripts/update_texts.py"


def test_every_sentence_is_translated():
    assert [english for english, french in stored() if not french] == []


@pytest.mark.parametrize("kept", [fields, code])
def test_translations_keep_placeholders_and_study_keys(kept):
    assert [french for english, french in stored() if kept(english) != kept(french)] == []


def test_the_typography_is_french():
    wrong = re.compile(r"'|« | »|[^\u00a0\u202f][:;?!%]")
    prose = (re.sub(r"`[^`]*`|\{[^}]*\}", "x", french) for _, french in stored())
    assert [text for text in prose if wrong.search(text)] == []


@pytest.mark.parametrize(
    ("count", "english", "french"),
    [
        (0, "0 contracts", "0 contrat"),
        (1, "1 contract", "1 contrat"),
        (1200, "1,200 contracts", "1\u202f200 contrats"),
    ],
)
def test_each_language_has_its_own_rule_for_plurals(count, english, french):
    message = Plural("{valued:,} contract", "{valued:,} contracts", count, valued=count)
    assert (message.render("en"), message.render("fr")) == (english, french)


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
    french = dict(stored())
    english = words(re.sub(r"\{[^}]*\}", "", text) for text in french) - words(french.values())
    for name in ("report.html", "quality.html"):
        shown = Prose((release / name).read_text("utf-8")).texts
        # The names of sources, fields, rules and methods stand alone in their cells, as in a study.
        prose = [text for text in shown if not re.fullmatch(r"[a-z_]+(\.csv)?|.* = .*", text)]
        assert words(prose) & english <= {"policies", "claims"}
        assert "all" not in shown
        text = "\n".join(prose)
        assert "du 01/01/2017 au 31/12/2024" in text
        assert re.search(r"\d\u202f\d{3}", text)
        assert re.search(r"\d,\d\u202f%", text)
        assert re.findall(r"\d\.\d+|\d%|\d{4}-\d\d-\d\d", text) == []


def test_findings_stay_in_english_whatever_the_language(tmp_path, capsys, monkeypatch):
    found = []
    for language in ("en", "fr"):
        (tmp_path / language).mkdir()
        study = studies.write_study(
            tmp_path / language, f'language = "{language}"\n{studies.STUDY}'
        )
        call(capsys, monkeypatch, "run", study, "--no-track")
        found.append(pl.read_csv(study.parent / "releases/small/2024/v1/findings.csv").rows())
    assert found[0]
    assert found[0] == found[1]
