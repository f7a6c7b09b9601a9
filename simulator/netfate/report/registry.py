"""The table of reports. A new study registers its report here, under its `kind`."""

from netfate.errors import InputError
from netfate.report.availability.report import AvailabilityReport
from netfate.report.base import CommandReport, Report, StudyReport
from netfate.report.comparison.report import ComparisonReport
from netfate.report.emulation.report import EmulationReport
from netfate.report.fit.report import FitReport
from netfate.report.migration.report import MigrationReport
from netfate.report.overlay.report import OverlayReport
from netfate.report.survival.report import SurvivalReport
from netfate.report.timeline.report import TimelineReport
from netfate.report.user_app.report import UserAppReport
from netfate.report.workload.report import WorkloadReport
from netfate.result import ResultData

STUDY_REPORTS: dict[str, StudyReport] = {
    "timeline": TimelineReport(),
    "migration": MigrationReport(),
    "survival": SurvivalReport(),
    "availability": AvailabilityReport(),
    "workload": WorkloadReport(),
    "overlay": OverlayReport(),
}
COMMAND_REPORTS: tuple[CommandReport, ...] = (ComparisonReport(), FitReport(), UserAppReport(), EmulationReport())
"""The first that recognises a result reports it. A comparison comes first, since it holds the rows of other results."""


def study_report(result: ResultData) -> StudyReport:
    """Return the report of a study's result, or of one variant of a sweep."""
    if "study" not in result.scenario:
        raise InputError("this result has no study, and so no report.")
    if (kind := result.scenario["study"]["kind"]) not in STUDY_REPORTS:
        raise InputError(f"this netfate does not know a {kind} study. Upgrade netfate.")
    return STUDY_REPORTS[kind]


def extra_file_names() -> list[str]:
    """Return the names of the extra files of all the reports."""
    reports: list[Report] = [*COMMAND_REPORTS, *STUDY_REPORTS.values()]
    return [file.name for report in reports for file in report.extra_files]
