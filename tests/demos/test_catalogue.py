"""Writing a demo never costs the user a file."""

from importlib.resources import files

import pytest

from qxflow.core.errors import InputError
from qxflow.demos.catalogue import DEMOS, write_demo
from support.commands import call


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("file", ["study.toml", "static.toml", "published/algeria_survivors.csv"])
def test_an_edited_file_stops_the_command_and_nothing_changes(tmp_path, capsys, monkeypatch, file):
    write_demo("algeria", tmp_path)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes() + b"\n")
    before = contents(tmp_path)
    status, _, errors = call(capsys, monkeypatch, "demo", "algeria", "--out", tmp_path)
    assert status == 2
    assert file.rpartition("/")[2] in errors
    assert "--out" in errors
    assert contents(tmp_path) == before


def test_a_study_that_no_demo_wrote_is_kept(tmp_path):
    (tmp_path / "study.toml").write_text('name = "mine"')
    with pytest.raises(InputError, match="already there"):
        write_demo("algeria", tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["study.toml"]


def test_a_demo_replaces_another_that_is_untouched_and_is_the_same_each_time(tmp_path, monkeypatch):
    monkeypatch.setattr("qxflow.demos.tunisia.LIVES", 5_000)
    assert [study.name for study in write_demo("algeria", tmp_path)] == [
        "static.toml",
        "study.toml",
    ]
    (study,) = write_demo("tunisia", tmp_path)
    assert 'name = "tunisia"' in study.read_text("utf-8")
    before = contents(tmp_path)
    write_demo("tunisia", tmp_path)
    assert contents(tmp_path) == before


def test_an_unknown_demo_suggests_the_nearest(tmp_path):
    with pytest.raises(InputError, match="morocco"):
        write_demo("moroco", tmp_path)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(InputError, match="Cannot write"):
        write_demo("algeria", tmp_path / "taken")


@pytest.mark.parametrize("name", DEMOS)
def test_each_demo_says_in_its_description_what_is_simulated(name):
    study = (files("qxflow.demos") / f"{name}.toml").read_text("utf-8")
    assert "simulated" in study.split('"""')[1].lower()
