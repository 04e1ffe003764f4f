"""The examples in the README and the manual work as written."""

import re
import tomllib

import pytest

from qxflow.study.loading import parse_study
from support.data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INPUTS = {"policies", "lives", "counts", "life_tables"}


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page, "python"):
        exec(compile(example, str(page), "exec"), names)
    assert "qxflow" in names, "examples use the public names"


@pages_with("toml")
def test_study_examples_are_valid(page, tmp_path):
    for example in examples(page, "toml"):
        fragment = tomllib.loads(example)
        study = {"name": "example", "period": 2025, "observation": {"years": 5}}
        if not INPUTS & fragment.keys():
            study["policies"] = [{"path": "policies.csv"}]
        if "risk" in fragment:
            study["valuation"] = {"product": "annuity", "interest": 0.02}
        assert parse_study({**study, **fragment}, tmp_path, f"{page.name}:\n{example}").sources


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
