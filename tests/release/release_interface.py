"""These functions describe the public interface as plain data, using no internal name."""

import inspect
import json
from unittest.mock import patch

import typer
from release_cases import command

import netfate

# These are the members that the manual lists. Others that happen to lack an underscore are free to change.
MEMBERS = {
    "Result": [
        *("metrics", "warnings", "scenario", "versions", "metric", "load", "save", "save_figures"),
        *("to_frame", "to_json", "to_csv", "to_html"),
    ],
    "Scenario": ["network", "warnings", "to_dict", "replay"],
    "Metric": ["name", "labels", "value", "low", "high", "unit", "method"],
    "Network": ["from_networkx", "to_networkx", "names", "link_names", "node_count", "link_count"],
    "Plane": ["kind", "control"],
    "Live": ["changes", "wait", "start", "route_around", "set_route", "failed_links", "now", "network", "random"],
    "Policy": ["kind", "at", "fraction", "again", "moves"],
    "change": ["element", "state"],
    "view": ["server", "now", "queue", "loads", "speeds"],
    "InputError": ["message", "where", "origin"],
}
# The release took these through `**options`.
FIT_OPTIONS = [
    *("unit", "population", "by", "skip", "since", "until", "window", "select", "dates", "timezone"),
    *("columns", "encoding", "sheet", "decimal"),
]
_CALLED = ("run", "emulate", "fit", "Scenario", "Result", "Metric", "InputError")
_LIMITS = ("minimum", "exclusiveMinimum", "maximum", "minItems", "maxItems", "minProperties")


def interface():
    return {
        "names": sorted(netfate.__all__),
        "members": MEMBERS,
        "fit options": FIT_OPTIONS,
        "signatures": {name: parameters_of(name) for name in _callables()},
        "exceptions": {name: bases_of(name) for name in ("InputError", "EmulationError")},
        "commands": commands(),
        "examples": examples(),
        "scenario keys": scenario_keys(),
    }


def _callables():
    yield from _CALLED
    for owner, members in MEMBERS.items():
        for member in members:
            if callable(getattr(getattr(netfate, owner, None), member, None)):
                yield f"{owner}.{member}"


def parameters_of(name):
    """List the name, kind and default of each parameter of a public callable, such as `Result.save`."""
    found = netfate
    for part in name.split("."):
        found = getattr(found, part)
    return [
        {"name": parameter.name, "kind": parameter.kind.name}
        | ({} if parameter.default is parameter.empty else {"default": repr(parameter.default)})
        for parameter in inspect.signature(found).parameters.values()
    ]


def bases_of(name):
    return [base.__name__ for base in getattr(netfate, name).__mro__ if base.__module__ == "builtins"]


def examples():
    return [line.split()[0] for line in command("examples").partition("\n\n")[0].splitlines()]


def commands():
    """Describe each command, and each argument and flag, under a key such as `run --out` or `compare argument 2`."""
    with patch.object(typer.Typer, "__call__", autospec=True) as call:
        command()
    root, found = typer.main.get_command(call.call_args.args[0]), {}
    for name, subcommand in {"netfate": root, **root.commands}.items():
        found[name] = {}
        arguments = [parameter for parameter in subcommand.params if parameter.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            found[f"{name} argument {place}"] = {"required": argument.required, "many": argument.nargs != 1}
        for option in (parameter for parameter in subcommand.params if parameter.param_type_name == "option"):
            for flag in option.opts:
                found[f"{name} {flag}"] = {
                    "required": option.required,
                    "many": option.multiple,
                    "takes a value": not option.is_flag,
                    "default": option.default,
                }
    return found


def scenario_keys():
    """Describe each key of `netfate schema` under its path, such as `planes.*(kind=ospf).hello`.

    A `*` stands for a name that the user chooses, and `[]` for an entry of a list. Brackets tell apart the blocks that
    can stand in one place. `accepts` lists the forms that a value may have, each as its type, limits and any one value.
    """
    schema, found = json.loads(command("schema")), {}

    def forms(node, within):
        if reference := node.get("$ref"):
            if reference not in within:
                yield from forms(schema["$defs"][reference.rpartition("/")[2]], (*within, reference))
        elif choices := node.get("anyOf") or node.get("oneOf"):
            for choice in choices:
                yield from forms(choice, within)
        else:
            yield node, within

    def visit(node, path, within, required=False):
        entry = found.setdefault(path, {"accepts": []})
        entry |= ({"default": node["default"]} if "default" in node else {}) | ({"required": True} if required else {})
        for form, inner in forms(node, within):
            plain = {"type": form.get("type", "any")} | {key: form[key] for key in _LIMITS if key in form}
            values = form.get("enum") or ([form["const"]] if "const" in form else [])
            for accepted in [plain | {"value": value} for value in values] or [plain]:
                if accepted not in entry["accepts"]:
                    entry["accepts"].append(accepted)
            block = path + _tag_of(form, path)
            for key, child in form.get("properties", {}).items():
                visit(child, f"{block}.{key}".removeprefix("."), inner, key in form.get("required", ()))
            if isinstance(form.get("additionalProperties"), dict):
                visit(form["additionalProperties"], f"{block}.*", inner)
            if form.get("items"):
                visit(form["items"], f"{path}[]", inner)

    visit(schema, "", ())
    del found[""]
    return found


def _tag_of(block, path):
    keys = block.get("properties", {})
    for key in ("kind", "generate", "law"):
        if "const" in keys.get(key, {}):
            return f"({key}={keys[key]['const']})"
    return next((f"({key})" for key in ("catalog", "file") if key in keys and path == "topology"), "")
