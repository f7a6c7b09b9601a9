"""The block of YAML that puts the fitted distributions into a scenario."""

import math
from typing import Any

from netfate.files.yaml import write_yaml
from netfate.report.fit.rows import Group, groups_of, members_of, ranked
from netfate.report.lookup import find, series
from netfate.result import Label, ResultData
from netfate.units import DAY

_UNITS = (("d", DAY), ("h", 3600), ("min", 60))


def failures_block(result: ResultData) -> str:
    """Return the failure rules, and the suggested risk groups as comments. The text is empty without a rule."""
    rules = []
    for group in groups_of(result):
        selector = _selector(result, group)
        if selector and (lifetime := _distribution(result, "lifetime", group)):
            rule = {"select": selector, "lifetime": lifetime}
            if repair := _distribution(result, "repair", group):
                rule["repair"] = repair
            rules.append(rule)
    if not rules:
        return ""
    text = write_yaml({"failures": rules}) + "".join(f"# {guess}\n" for guess in result.scenario.get("guesses", ()))
    if risk_groups := [_risk_group(result, number) for number in series(result, "strikes", "risk_group")]:
        text += "# These failed together. The laws above include those failures, so with both they count twice.\n"
        text += "".join(f"# {line}\n" for line in write_yaml({"risk_groups": risk_groups}).splitlines())
    return text


def _selector(result: ResultData, group: Group) -> Any:
    """Return the selector of a group's elements. It is empty if the group is a kind of failure in a log."""
    options = result.scenario["fit"]
    if not (group and options["select"]):
        return options["select"]
    is_log = find(result, "observed_time") is not None
    return members_of(result, **group) if is_log else {options.get("by"): group["group"]}


def _distribution(result: ResultData, kind: str, group: Group) -> dict[str, Any] | None:
    """Return the keys of the best fitted distribution whose parameters a scenario accepts."""
    for name in ranked(result, of=kind, **group):
        shape, scale, mean = (
            result.metric(key, of=kind, law=name, **group).value for key in ("shape", "scale", "mean")
        )
        if name == "exponential":
            return {"law": name, "mean": _duration(mean)}
        if name == "lognormal" and shape < 5:
            return {"law": name, "mean": _duration(mean), "sd": _duration(mean * math.sqrt(math.expm1(shape**2)))}
        if name != "lognormal" and shape >= 0.01 and scale < 1e29:
            return {"law": name, "shape": float(f"{shape:.5g}"), "scale": _duration(scale)}
    return None


def _risk_group(result: ResultData, number: Label) -> dict[str, Any]:
    """Return the keys of a suggested risk group."""
    strikes, hit, repair = (result.metric(key, risk_group=number).value for key in ("strikes", "hit", "strike_repair"))
    return {
        "members": members_of(result, risk_group=number),
        "strikes": {"law": "exponential", "mean": _duration(result.metric("observed_time").value / strikes)},
        "hit": round(hit, 2),
        "mttr": _duration(repair),
    }


def _duration(seconds: float) -> str:
    """Write a duration with five digits, in the largest unit of which it has at least three."""
    symbol, size = next(((symbol, size) for symbol, size in _UNITS if seconds >= 3 * size), ("s", 1))
    return f"{max(seconds / size, 1e-6):.5g}{symbol}"
