"""The scenarios that come with netfate."""

from pathlib import Path

from netfate.errors import InputError, suggestion


def bundled() -> dict[str, Path]:
    """Return the file of each example by name. The files are inside an installed package, and beside it in a clone."""
    package = Path(__file__).parent
    folder = package / "scenarios" if (package / "scenarios").is_dir() else package.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def text_of(name: str) -> str:
    examples = bundled()
    if (stem := name.removesuffix(".yaml")) not in examples:
        raise InputError(f"no example is named {name}. {suggestion(stem, examples)}")
    return examples[stem].read_text(encoding="utf-8")


def title_of(name: str) -> str:
    return next(line for line in text_of(name).splitlines() if line.startswith("title:")).removeprefix("title:").strip()
