"""Warnings of the keys that a scenario gives and that its study does not honour."""

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.scenario.schema import ScenarioSettings
from netfate.settings import changed_keys
from netfate.studies.base import Model
from netfate.studies.keys import unread_keys


def warn_of_ignored_keys(settings: ScenarioSettings, model: Model) -> None:
    study = settings.study
    read = {*study.keys_read(model), *study.blocks}
    # These two keys have values besides their defaults that ask for nothing.
    empty = {"flows": not len(model.flows), "planes": all(plane.is_ideal for plane in model.planes.values())}
    ignored = unread_keys(settings, read | {key for key in empty if empty[key]})
    ignored += [f"study.{key}" for key in changed_keys(study, study.unused_settings(model).__contains__)]
    if ignored:
        warn(f"This {study.model_dump(include={'kind'})['kind']} study ignores {listing(ignored, len(ignored))}.")
    if "components" in read and not ("service" in read and model.service is not None):
        elements = model.elements
        fallible = model.faults.fallible
        alone = np.setdiff1d(fallible[fallible >= elements.components.start], list(elements.whole_of))
        if len(alone):
            names = listing((elements.names[component] for component in alone), 5)
            warn(f"The failures of {names} take nothing down: this study has no service, and they are not parts.")
