"""The `advice` block of a scenario, whose questions are answered by simulating designs under its faults."""

from typing import Self

from pydantic import model_validator

from netfate.advice.placement import Placement
from netfate.advice.specs import ADVICE_METRICS
from netfate.advice.trials import Trials
from netfate.advice.upgrade import Upgrade
from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Count, Settings
from netfate.studies.base import Model, PlaneStudy
from netfate.studies.sampling import SamplingMethod


class Advice(Settings):
    """Ask where to put controllers, and in which order to upgrade switches.

    The search chooses its designs on separate runs. The chosen designs are then measured on the scenario's runs.
    """

    place: Placement | None = None
    """The question of where to put a plane's controllers."""
    upgrade: Upgrade | None = None
    """The question of the order in which to turn OSPF routers into SDN switches."""
    search_runs: Count = 20
    """The number of runs on which the search simulates each design."""
    method: SamplingMethod | None = None
    """Whether rare faults are forced into weighted samples. The default is the study's method."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not self._questions:
            raise InputError("give place, upgrade or both.")
        return self

    @property
    def _questions(self) -> dict[str, Placement | Upgrade]:
        return {key: question for key, question in (("place", self.place), ("upgrade", self.upgrade)) if question}

    def check(self, model: Model) -> None:
        """Refuse a question that cannot be answered for this model."""
        if not len(model.flows):
            raise InputError("designs are judged by their flows, and there are none.")
        for key, question in self._questions.items():
            with under(key):
                question.check(model)

    def answer(self, model: Model, study: PlaneStudy, execution: Execution) -> list[Metric]:
        """Return the metrics of all the questions, with their units."""
        if self.method and "method" in type(study).model_fields:
            study = study.model_copy(update={"method": self.method})
        elif self.method == "auto":
            warn("This study has only plain runs, so its advice cannot allow for faults that are too rare for them.")
        trials = Trials(model, study, execution, self.search_runs, study.sampling(model))
        return ADVICE_METRICS.with_units(
            metric for question in self._questions.values() for metric in question.answer(trials)
        )
