"""NetGraph's three kinds of template: ranges in brackets, the counter of a group, and variables."""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from netfate.errors import InputError
from netfate.network.readers.documents import fields, items, mapping, word
from netfate.network.readers.patterns import Budget, short

_COUNTER = re.compile(r"\{(?:n|node_num)(?::(0?\d?)d?)?\}")
_VARIABLE = re.compile(r"\$?\{([A-Za-z_]\w*)\}|\$([A-Za-z_]\w*)")


def bracket_names(name: str, budget: Budget) -> list[str]:
    """Return the names that one such as `dc[1-2]/rack[a,b]` stands for."""
    pieces = re.split(r"\[([^\]]+)\]", short(name))
    choices = [_choices(piece, budget) if index % 2 else [piece] for index, piece in enumerate(pieces)]
    budget.spend(math.prod(map(len, choices)))
    return ["".join(parts) for parts in product(*choices)]


def _choices(expression: str, budget: Budget) -> list[str]:
    choices = []
    for part in map(str.strip, expression.split(",")):
        if "-" not in part:
            choices.append(part)
        elif (span := re.fullmatch(r"(\d+)\s*-\s*(\d+)", part)) and (first := int(span[1])) <= int(span[2]):
            budget.spend(int(span[2]) - first)
            choices += map(str, range(first, int(span[2]) + 1))
        else:
            raise InputError(f"[{part}] is not a rising range of whole numbers, such as [1-4].")
    return choices


def numbered(template: str, number: int) -> str:
    """Return the name that a template such as `leaf-{n}` gives a node."""
    name = _COUNTER.sub(lambda match: format(number, f"{match[1] or ''}d"), short(template))
    if "{" in name:
        raise InputError(f"the template {template} has a field other than {{n}}.")
    return name


def with_variables(block: dict[str, Any], budget: Budget) -> Iterator[dict[str, Any]]:
    """Yield a copy of a link or a rule for each combination of its variables, or the block itself if it has none."""
    expand = fields(mapping(block.get("expand"), "expand"))
    listed = mapping(expand.get("vars", block.get("expand_vars")), "vars")
    variables = {str(name): items(listed[name], f"the variable {name}") for name in sorted(listed, key=str)}
    mode = word(expand.get("mode", block.get("expansion_mode", "cartesian")), "mode").lower()
    if not variables:
        yield block
        return
    sizes = list(map(len, variables.values()))
    if mode not in ("cartesian", "zip") or (mode == "zip" and len(set(sizes)) > 1):
        raise InputError("variables have the mode cartesian, or the mode zip and lists of one length.")
    budget.spend(len(sizes) * (sizes[0] if mode == "zip" else math.prod(sizes)))
    rest = {key: value for key, value in block.items() if key not in ("expand", "expand_vars")}
    for values in zip(*variables.values(), strict=True) if mode == "zip" else product(*variables.values()):
        yield _substitute(rest, dict(zip(variables, values, strict=True)), budget)


def _substitute(value: Any, values: dict[str, Any], budget: Budget) -> Any:
    """Replace `$name` and `${name}`, and the `{name}` of older versions. A text that is one variable keeps its type."""

    def text_of(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name not in values and match[0].startswith("$"):
            raise InputError(f"the variable {name} is not among vars.")
        return short(word(values[name], f"a value of {name}")) if name in values else match[0]

    budget.spend(1 + (len(value) // 50 if isinstance(value, str) else 0))
    if isinstance(value, dict):
        return {key: _substitute(item, values, budget) for key, item in value.items()}
    if isinstance(value, list):
        return [_substitute(item, values, budget) for item in value]
    if not isinstance(value, str):
        return value
    if (whole := _VARIABLE.fullmatch(value)) and (whole[1] or whole[2]) in values:
        return values[whole[1] or whole[2]]
    return _VARIABLE.sub(text_of, value)
