"""The code that runs inside the sandbox. Its daemons know nodes and links only by number, and not by name."""

import sys
from types import ModuleType

# Mininet imports this class, for a kind of switch that is not used here. Python 3.12 no longer has the module.
sys.modules["distutils.version"] = _stand_in = ModuleType("distutils.version")
vars(_stand_in)["StrictVersion"] = None
