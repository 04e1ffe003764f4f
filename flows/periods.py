"""Which period a scheduled run is for."""

import datetime as dt
from pathlib import Path

from qxflow.core.paths import StudyPath
from qxflow.core.settings import walk
from qxflow.study.loading import load_study


def moves(study_file: Path) -> bool:
    """Whether the study follows its period: by a `years` window, or else by its paths."""
    study = load_study(study_file)
    if study.observation is not None:
        return study.observation.years is not None
    following = load_study(study_file, study.period + 1)
    paths, next_paths = (
        [item for item in walk(each) if isinstance(item, StudyPath)] for each in (study, following)
    )
    return paths != next_paths


def period_on(study_file: Path, day: dt.date) -> int:
    """The last year completed on that day; a study that does not move keeps its own period."""
    return day.year - 1 if moves(study_file) else load_study(study_file).period
