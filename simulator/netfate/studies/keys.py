"""The keys of a scenario that a study reads. A key that is given and that the study does not declare gets a warning.

So a new study, and a new key, warn until someone has decided what the one does with the other.
"""

from collections.abc import Collection

from netfate.faults.groups import RiskGroup
from netfate.faults.model import FaultSettings
from netfate.faults.rules import Rule
from netfate.settings import changed_keys

EVERY_STUDY = frozenset({"format", "title", "topology", "study", "sweep", "seed"})
LIFETIMES = frozenset(
    {"components", "own_failures", "spares"}
    | {"failures", "select", "mttf", "lifetime", "probability"}
    | {"risk_groups", "name", "members", "each", "hit", "strikes", "one_of"}
)
"""The keys that say what fails at random, and when. The keys of a rule and of a risk group go by their last word."""
REPAIRS = frozenset({"mttr", "repair"})
TRACE = frozenset({"components", *FaultSettings.model_fields, *Rule.model_fields, *RiskGroup.model_fields})
"""All the keys that shape the fault trace of a run."""
RUNS = frozenset({"runs", "first_run", "precision"})


def unread_keys(settings: FaultSettings, read: Collection[str]) -> list[str]:
    """Return the keys that a scenario changes and that are not read, with those of its rules and risk groups."""

    def is_unread(key: str) -> bool:
        return key not in read and key not in EVERY_STUDY

    entries = [entry for block in ("failures", "risk_groups") if block in read for entry in getattr(settings, block)]
    return list(dict.fromkeys(key for block in (settings, *entries) for key in changed_keys(block, is_unread)))
