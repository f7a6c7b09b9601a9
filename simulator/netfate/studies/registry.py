"""The table of studies. A new study is registered here, and its report in `report/registry.py`."""

from typing import Annotated

from netfate.settings import AS_WRITTEN, choose, read_by, table
from netfate.studies.availability.study import Availability
from netfate.studies.base import Study
from netfate.studies.migration.study import Migration
from netfate.studies.overlay.study import Overlay
from netfate.studies.survival.study import Survival
from netfate.studies.timeline.study import Timeline
from netfate.studies.workload.study import WorkloadStudy

STUDIES: dict[str, type[Study]] = table("kind", Timeline, Migration, Survival, Availability, WorkloadStudy, Overlay)


def study_blocks() -> dict[str, list[str]]:
    """Return the top-level keys that only some studies read, each with the kinds of those studies."""
    readers: dict[str, list[str]] = {}
    for kind, study in STUDIES.items():
        for key in study.blocks:
            readers.setdefault(key, []).append(kind)
    return readers


AnyStudy = Annotated[Study, read_by(lambda given: choose("kind", STUDIES, given), *STUDIES.values()), AS_WRITTEN]
