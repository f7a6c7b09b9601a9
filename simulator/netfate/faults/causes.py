"""The things that downtime can be charged to."""

from netfate.errors import InputError
from netfate.network.elements import Elements


class Causes:
    """The elements, and numbered on from them, risk groups, maintenance windows and causes that events name."""

    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._others: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._elements) + len(self._others)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self._elements.names, *self._others)

    def new(self, name: str) -> int:
        """Number a cause that nothing else may share a name with."""
        if name in self._others or name in self._elements:
            raise InputError(f"the name {name} is already taken. Choose another.", "name")
        return self.find(name)

    def find(self, name: str) -> int:
        """The number of an element or another cause, which is added if it is new."""
        return self._elements.one(name) if name in self._elements else self._others.setdefault(name, len(self))
