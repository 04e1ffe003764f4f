"""How published life tables are completed and expanded to single ages."""

from qxflow.study.section import Section


class Completion(Section):
    pass
