"""Simulated deliveries, taken through the stages as far as their experience."""

import tomllib
from dataclasses import dataclass

from qxflow.study.loading import parse_study
from qxflow.tasks.check import check
from qxflow.tasks.consolidate import consolidate
from qxflow.tasks.develop import develop
from qxflow.tasks.expose import expose
from qxflow.tasks.ingest import ingest
from support.quality import Outcome, computed


@dataclass(frozen=True, kw_only=True)
class Studied(Outcome):
    folder: object

    @property
    def stops(self):
        return " ".join(map(str, self.consolidated.failed_gates))

    def developed(self):
        exposed = computed(expose, self.study, self.folder, consolidated=self.consolidated)
        return computed(develop, self.study, self.folder, exposed=exposed)


def studied(study_file, partitions=None, **changes):
    folder = study_file.parent
    study = parse_study(tomllib.loads(study_file.read_text()) | changes, folder)
    results = {}
    for stage in (ingest, check, consolidate):
        results[stage.gives] = computed(stage, study, folder, partitions, **results)
    return Studied(study=study, folder=folder, **results)
