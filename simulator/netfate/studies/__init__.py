"""The questions that a scenario can ask. No study imports another."""

from typing import Annotated

from netfate.settings import AS_WRITTEN, choose, read_by, table
from netfate.studies.availability import Availability
from netfate.studies.base import Study
from netfate.studies.migration import Migration
from netfate.studies.overlay import Overlay
from netfate.studies.survival import Survival
from netfate.studies.timeline import Timeline
from netfate.studies.workload import WorkloadStudy

STUDIES: dict[str, type[Study]] = table("kind", Timeline, Migration, Survival, Availability, WorkloadStudy, Overlay)

AnyStudy = Annotated[Study, read_by(lambda given: choose("kind", STUDIES, given), *STUDIES.values()), AS_WRITTEN]
