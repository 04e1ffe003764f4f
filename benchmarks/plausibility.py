"""How many of the SOA's tables raise an alert of plausibility, by kind of table.

uv run python benchmarks/plausibility.py
"""

import re
from collections import Counter

import qxflow
from qxflow.closure.plausibility import implausibilities
from qxflow.references.soa import soa_file


def main() -> None:
    judged, raised = Counter[str](), Counter[str]()
    for path in sorted(soa_file(1136).parent.glob("t*.xml")):
        found = re.search(r"<ContentType[^>]*>([^<]*)", path.read_text("utf-8-sig"))
        kind = found[1] if found else ""
        if not re.search("Mortality|Life Table|CSO", kind):
            continue
        try:
            table = qxflow.reference(int(path.stem[1:]))
        except qxflow.InputError:
            continue
        if table.first_age <= 65 and table.last_age >= 90:
            judged[kind] += 1
            for finding in implausibilities(table, None, 2020):
                raised[kind] += 1
                print(f"{path.stem[1:]} {table.name[:70]}: {finding.fact}")
    for kind, count in judged.most_common():
        print(f"{kind}: {raised[kind]} of {count}")
    print(f"In all: {raised.total()} of {judged.total()}")


if __name__ == "__main__":
    main()
