import tarfile
from pathlib import Path

import pytest

from qxflow.release.manifest import FORMAT_VERSION
from support.releases import ANNUITANTS, HOSTILE, copy_of, counts, publish, write_study


@pytest.fixture(scope="session")
def first(tmp_path_factory):
    """A release that no test changes."""
    folder = tmp_path_factory.mktemp("first")
    return publish(
        write_study(folder, counts(range(2020, 2025)), annuitants=ANNUITANTS), pages=True
    ).folder


@pytest.fixture
def release(first, tmp_path):
    return copy_of(first, tmp_path / "study")


@pytest.fixture
def study(release):
    return release.parents[3] / "study.toml"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """The outcome of a study whose segments look like markup, formulas and paths."""
    folder = tmp_path_factory.mktemp("hostile")
    return publish(write_study(folder, counts([2024], groups=HOSTILE)), pages=True).folder


@pytest.fixture(scope="session", params=range(1, FORMAT_VERSION + 1), ids="format {}".format)
def stored(request, tmp_path_factory):
    """A release as the qxflow that introduced its format wrote it."""
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(Path(__file__).parent / "formats" / f"version_{request.param}.tar.xz") as tar:
        tar.extractall(folder, filter="data")
    return folder / "simulated" / "2024" / "v1"
