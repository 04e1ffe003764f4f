"""A demo run as its command runs it, and what its reader then sees."""

import html
import io
import tomllib
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from qxflow import Release, open_release
from qxflow.cli.demo import demo


@dataclass(frozen=True)
class Ran:
    folder: Path
    printed: str
    release: Release

    def assert_asks_and_answers(self, *answers, study="study.toml", release=None):
        """The study's question and these texts are in the terminal and among the findings."""
        question = tomllib.loads((self.folder / study).read_text("utf-8"))["description"]
        assert "?" in question
        page = ((release or self.release).folder / "report.html").read_text("utf-8")
        findings = html.unescape(page.partition('id="section-2"')[0])
        for text in (question, *answers):
            assert text in " ".join(self.printed.split())
            assert text in findings

    def reserve(self, basis):
        return self.release.frame("reserves").filter(basis=basis)["reserve"].sum()

    @property
    def standard_error(self):
        """Of the experience reserve."""
        return self.release.frame("risk")["reserve"].std()

    def outcomes(self, source):
        return dict(self.release.frame("rows").filter(source=source)["outcome", "rows"].rows())


def run_demo(name, folder):
    with redirect_stdout(io.StringIO()) as output:
        demo(name, folder, no_track=True)
    printed = output.getvalue()
    print(printed)
    return Ran(folder, printed, open_release(printed.splitlines()[-1]))
