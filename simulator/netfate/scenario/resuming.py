"""Finding the saved runs of a study, whether it is given by its scenario file or by its saved result."""

from netfate.runner.checkpoint import Checkpoint
from netfate.scenario.answering import checkpoint_key
from netfate.scenario.loaded import LoadedScenario


def with_aliases(checkpoint: Checkpoint, scenario: LoadedScenario) -> Checkpoint:
    """Tell the checkpoint which key each variant has once the defaults are filled in, as they are in a result."""
    if not checkpoint.folder:
        return checkpoint
    filled_in, indices = scenario.as_saved(), range(len(scenario.variants))
    return checkpoint.with_aliases({checkpoint_key(scenario, i): checkpoint_key(filled_in, i) for i in indices})
