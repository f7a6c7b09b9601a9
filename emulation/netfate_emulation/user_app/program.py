"""Where the user's apps are, and which framework they are written for. None of their code is run here."""

import ast
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from netfate.errors import InputError

_FRAMEWORKS = {"ryu": "ryu", "os_ken": "os-ken"}
"""The name of each framework, by the name of its package."""


class Program:
    """Apps that run together in one process. Each is a file, or the name of a module."""

    def __init__(self, apps: Sequence[str], arguments: Sequence[str]) -> None:
        self.apps, self.arguments = list(apps), list(arguments)
        self.folders = [os.getcwd()]
        """Where the apps' own imports are looked for."""
        self._frameworks: set[str] = set()
        self._read: set[Path] = set()
        for app in apps:
            if "," in app or app.startswith("-"):
                raise InputError("give each app its own --app, with no comma in its name and no - first.", origin=app)
            if (package := app.partition(".")[0]) in _FRAMEWORKS and not os.path.isfile(app):
                self._frameworks.add(_FRAMEWORKS[package])
            else:
                self._read_app(app)

    def framework(self, default: str) -> str:
        """Return the framework that the apps import. If they import both or neither, return the default."""
        return next(iter(self._frameworks)) if len(self._frameworks) == 1 else default

    def _read_app(self, app: str) -> None:
        if os.path.isfile(app):
            file, root = Path(app), Path(app).absolute().parent
            self.folders.append(str(root))
        else:
            is_module = all(word.isidentifier() for word in app.split(".")) and not app.endswith(".py")
            places = ((file, root) for root in map(Path, [".", *sys.path]) for file in _files_of(app, root))
            if not (is_module and (place := next(places, None))):
                raise InputError("there is no such file or module. An app is a Python file.", origin=app)
            file, root = place
        try:
            self._follow_imports(file, root)
        except SyntaxError as error:
            raise InputError(f"{error.msg}.", origin=f"{file}:{error.lineno or 1}") from None
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"this cannot be read as Python ({error}).", origin=str(file)) from None

    def _follow_imports(self, file: Path, root: Path) -> None:
        """Note the frameworks that a file imports, also through the files under `root`."""
        self._read.add(file.resolve())
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(file.read_bytes())
        for module, level in _imports(tree):
            if not level and (package := module.partition(".")[0]) in _FRAMEWORKS:
                self._frameworks.add(_FRAMEWORKS[package])
                continue
            for other in _files_of(module, file.parent.joinpath(*[".."] * (level - 1)) if level else root):
                if other.resolve() not in self._read:
                    try:
                        self._follow_imports(other, root)
                    except (SyntaxError, OSError, ValueError):  # The app may never import it, or may expect this.
                        continue


def _files_of(module: str, root: Path) -> list[Path]:
    path = root.joinpath(*module.split("."))
    return [file for file in (Path(f"{path}.py"), path / "__init__.py") if os.path.isfile(file)]


def _imports(tree: ast.AST) -> Iterator[tuple[str, int]]:
    """Yield each name that may be an imported module, with its number of leading dots."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or "", node.level
            yield from ((f"{node.module or ''}.{alias.name}", node.level) for alias in node.names)
