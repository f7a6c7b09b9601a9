"""The root causes to which downtime is attributed."""

from netfate.errors import InputError
from netfate.network.elements import Elements


class Causes:
    """A numbering of all causes.

    The elements come first. Risk groups, maintenance plans and the causes that events name follow them.
    """

    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._others: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._elements) + len(self._others)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self._elements.names, *self._others)

    def new(self, name: str) -> int:
        """Add a cause and return its number. Raise `InputError` if the name is taken."""
        if name in self._others or name in self._elements:
            raise InputError(f"the name {name} is already taken. Choose another.", "name")
        return self.find(name)

    def find(self, name: str) -> int:
        """Return the number of an element or another cause. An unknown name is added."""
        return self._elements.one(name) if name in self._elements else self._others.setdefault(name, len(self))
