import hashlib
import json
import shutil
from types import SimpleNamespace

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.release.approvals import approve, last_approved
from qxflow.release.manifest import read_manifest, sealed
from qxflow.release.opening import open_release
from qxflow.release.reproduction import result_differences
from qxflow.release.verification import file_differences
from support.releases import command, overwrite


def flipped(content, position):
    return content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]


def test_one_changed_byte_in_any_file_is_caught(release, capsys):
    assert command(capsys, "verify", release)[0] == 0
    for path in release.iterdir():
        content = path.read_bytes()
        overwrite(path, flipped(content, len(content) // 2))
        status, out, _ = command(capsys, "verify", release)
        assert (status, path.name in out) == (1, True)
        overwrite(path, content)


def test_no_byte_of_the_manifest_can_change_unseen(release):
    path = release / "manifest.json"
    content = path.read_bytes()
    for position in [*range(0, len(content), 23), *range(len(content) - 90, len(content))]:
        overwrite(path, flipped(content, position))
        assert file_differences(release), position
    overwrite(path, content.replace(b"\n", b"\r\n"))
    assert file_differences(release)


def test_missing_and_extra_files_are_named(release, capsys):
    (release / "table.csv").rename(release / "tables.csv")
    (release / ".DS_Store").touch()
    assert file_differences(release) == [
        "table.csv is missing.",
        "tables.csv is not part of the release.",
    ]
    (release / "manifest.json").unlink()
    assert command(capsys, "verify", release)[0] == 1
    assert command(capsys, "verify", release.with_name("v9"))[0] == 2


def test_a_changed_file_is_neither_read_nor_approved_nor_exported(release, tmp_path, capsys):
    overwrite(release / "table.csv", (release / "table.csv").read_bytes().replace(b"0.00", b"0.01"))
    with pytest.raises(InputError, match=r"table\.csv has changed"):
        open_release(release).table("F")
    for arguments in (["approve", release], ["export", release, "--out", tmp_path]):
        status, _, error = command(capsys, *arguments)
        assert (status, "does not verify" in error) == (2, True)
    assert open_release(release).approvals == []
    assert "damaged" in command(capsys, "list", release.parents[2])[1]


@pytest.mark.parametrize("name", ["verify", "approve", "export"])
def test_a_newer_format_is_refused_by_name(release, capsys, name):
    manifest = {**read_manifest(release), "format_version": 7}
    overwrite(release / "manifest.json", json.dumps(manifest).encode())
    status, _, error = command(capsys, name, release)
    assert (status, "format version 7" in error, "Upgrade" in error) == (2, True, True)
    assert "newer format" in command(capsys, "list", release.parents[2])[1]


def test_an_approval_lies_beside_the_release_with_who_when_and_which_hash(release, study, capsys):
    assert command(capsys, "approve", release, "--by", "Chief actuary", "--comment", "Seen")[0] == 0
    approve(release, "[red]Risk\x1b[2J")
    first, _ = open_release(release).approvals
    digest = hashlib.sha256((release / "manifest.json").read_bytes()).hexdigest()
    assert (first.by, first.comment, first.manifest_sha256) == ("Chief actuary", "Seen", digest)
    assert first.at.isoformat() >= read_manifest(release)["created"]
    for arguments in (["verify", release], ["list", study], ["list", study.parent]):
        status, out, _ = command(capsys, *arguments)
        assert (status, "Chief actuary" in out, r"[red]Risk\x1b[2J" in out) == (0, True, True)
    with pytest.raises(InputError, match="no name"):
        approve(release, " ")


def test_an_approval_does_not_cover_a_release_rewritten_with_new_hashes(release, capsys):
    approve(release, "Chief actuary")
    manifest = read_manifest(release)
    overwrite(release / "reserves.csv", b"forged")
    manifest["outputs"]["reserves.csv"] = hashlib.sha256(b"forged").hexdigest()
    overwrite(release / "manifest.json", sealed(manifest))
    assert open_release(release).approvals == []
    status, out, _ = command(capsys, "verify", release)
    assert (status, "approves other contents" in out) == (1, True)


def approved_copy(release, place):
    approve(release, "Chief actuary")
    copy = release.parents[1] / place
    shutil.copytree(release, copy)
    shutil.copytree(release.parent / "approvals/v1", copy.parent / "approvals" / copy.name)
    return copy


@pytest.mark.parametrize("place", ["2023/v1", "2025/v1", "2024/v2"])
def test_a_copy_does_not_pass_for_another_period_or_version(release, capsys, place):
    copy, out = approved_copy(release, place), release.parents[2]
    status, text, _ = command(capsys, "verify", copy)
    assert (status, "It is tiny 2024 v1, in the folder of" in text) == (1, True)
    listed = command(capsys, "list", out)[1]
    assert [listed.count(word) for word in ("misplaced", "intact", "Chief actuary")] == [1, 1, 1]
    assert command(capsys, "approve", copy)[0] == 2
    assert [last_approved(out, "tiny", period) for period in (2023, 2025)] == [None, release]


@pytest.mark.parametrize("place", ["sent/v2", "2025/final", "archive/2024/v1"])
def test_a_copy_of_any_other_name_verifies_and_says_which_release_it_is(release, capsys, place):
    status, out, _ = command(capsys, "verify", approved_copy(release, place))
    assert (status, "It is tiny 2024 v1." in out, "Chief actuary" in out) == (0, True, True)


def test_a_rerun_uses_the_recorded_study_wherever_it_has_moved(release, study, capsys):
    study.write_text("since rewritten")
    before = sorted(study.parent.rglob("*"))
    status, out, _ = command(capsys, "verify", release, "--rerun")
    assert (status, "byte for byte" in out) == (0, True)
    assert sorted(study.parent.rglob("*")) == before

    with (study.parent / "counts.csv").open("a") as file:
        file.write("F,60,2019,1,100\n")
    status, out, _ = command(capsys, "verify", release, "--rerun")
    assert (status, "counts.csv is not the file" in out) == (1, True)


def test_a_rerun_of_an_archive_reads_its_extracts_and_not_the_originals(release, study, capsys):
    archive = study.parent
    study.unlink()
    status, out, _ = command(capsys, "verify", release, "--rerun")
    assert (status, f"paths from {archive}\n" in out) == (0, True)

    with (archive / "counts.csv").open("a") as file:
        file.write("F,60,2019,1,100\n")
    status, out, _ = command(capsys, "verify", release, "--rerun")
    assert (status, "counts.csv is not the file" in out) == (1, True)

    (archive / "counts.csv").unlink()
    status, _, error = command(capsys, "verify", release, "--rerun")
    assert (status, "counts.csv" in error, "--inputs" in error) == (2, True, True)


def test_a_release_that_moved_alone_is_rerun_on_the_originals_or_those_named(
    first, release, study, tmp_path, capsys
):
    elsewhere = tmp_path / "extracts"
    elsewhere.mkdir()
    for file in (study, *study.parent.glob("*.csv")):
        file.rename(elsewhere / file.name)
    for options, folder in (([], first.parents[3]), (["--inputs", elsewhere], elsewhere)):
        status, out, _ = command(capsys, "verify", release, "--rerun", *options)
        assert (status, f"paths from {folder}\n" in out) == (0, True)


def test_a_rerun_that_gives_other_numbers_names_them(release, study, capsys):
    shutil.rmtree(release.parent / "audit")
    status, _, error = command(capsys, "verify", release, "--rerun")
    assert (status, "--study" in error) == (2, True)
    study.write_text(study.read_text().replace("0.02", "0.02001"))
    status, out, _ = command(capsys, "verify", release, "--rerun", "--study", study)
    assert (status, "table.csv" in out) == (1, False)
    assert "reserves.csv differs in the rerun, in reserve" in out


def test_where_an_optimiser_stopped_is_no_difference_in_a_rerun():
    def release(score, qx):
        frames = {"fits": {"cumulative_deviations": [score, 0.4]}, "table": {"qx": [qx, 1.0]}}
        return SimpleNamespace(frame_names=frames, frame=lambda name: pl.DataFrame(frames[name]))

    published = release(-2e-8, 1e-4)
    assert result_differences(published, release(4e-9, 1e-4)) == []
    assert len(result_differences(published, release(1e-4, 1.001e-4))) == 2
