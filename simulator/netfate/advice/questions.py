"""Where to put controllers, and in which order to upgrade switches: found by trying, on the scenario's own faults."""

from typing import Self

from pydantic import model_validator

from netfate.advice.placement import Placement
from netfate.advice.specs import ADVICE_METRICS
from netfate.advice.trials import Trials
from netfate.advice.upgrade import Upgrade
from netfate.errors import InputError, under
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Count, Settings
from netfate.studies.base import Model, PlaneStudy


class Advice(Settings):
    """Designs are chosen on runs of their own, and then measured on the scenario's."""

    place: Placement | None = None
    upgrade: Upgrade | None = None
    search_runs: Count = 20
    """On how many runs each design is tried while choosing."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not self._questions:
            raise InputError("give place, upgrade or both.")
        return self

    @property
    def _questions(self) -> dict[str, Placement | Upgrade]:
        return {key: question for key, question in (("place", self.place), ("upgrade", self.upgrade)) if question}

    def check(self, model: Model) -> None:
        if not len(model.flows):
            raise InputError("designs are judged by their flows, and there are none.")
        for key, question in self._questions.items():
            with under(key):
                question.check(model)

    def answer(self, model: Model, study: PlaneStudy, execution: Execution) -> list[Metric]:
        trials = Trials(model, study, execution, self.search_runs)
        return ADVICE_METRICS.with_units(
            metric for question in self._questions.values() for metric in question.answer(trials)
        )
