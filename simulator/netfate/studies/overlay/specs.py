"""The declarations of the metrics of an overlay study."""

from collections.abc import Mapping

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, NUMBER, POSITION, RATIO, SHARE, TIME, MetricSpec, MetricTable
from netfate.result import Label

SHORTEST: Mapping[str, Label] = {"routing": "shortest"}
"""The label of the rows that describe the overlay on shortest paths."""

_ROUTING, _PATH = ("routing",), ("from", "to", "path")

_OF_THE_OVERLAY = [
    MetricSpec(
        "connected_probability",
        SHARE,
        "The probability that the overlay is connected, under any number of failures at once.",
        labels=_ROUTING,
    ),
    MetricSpec(
        "disconnected_probability",
        SHARE,
        "The probability that the overlay is not connected: 1 - `connected_probability`.",
        labels=_ROUTING,
        format=formats.four_digits,
    ),
    MetricSpec(
        "survivable_probability",
        SHARE,
        "The probability that no critical failure happens. A failure is critical if it disconnects the overlay by "
        "itself. This is an upper bound on `connected_probability`.",
        labels=_ROUTING,
    ),
    MetricSpec("route_cost", NUMBER, "The sum of the costs of the routes of all the logical links.", labels=_ROUTING),
    MetricSpec(
        "route",
        NUMBER,
        "The cost of the route of the logical `link`: the sum of the costs of its physical links.",
        labels=_PATH,
        details=("link",),
    ),
    MetricSpec(
        "route_step",
        POSITION,
        "The position of the physical link `over` on the route of the logical `link`. Position 1 is at the node `from` "
        "of its `route`.",
        labels=("over",),
        details=("link",),
    ),
    MetricSpec(
        "critical",
        SHARE,
        "The probability that `element` fails, or that this risk group strikes, and that this alone disconnects the "
        "overlay. Only critical failures have a row. The value is 0 for a critical link that has no failure by itself.",
        details=("element",),
        format=formats.four_digits,
    ),
    MetricSpec(
        "takes_down",
        FLAG,
        "There is a row with the value 1 for each logical `link` that the critical failure of `element` can take down.",
        details=("element", "link"),
    ),
]

_OF_TREES = [
    MetricSpec(
        "tree_probability",
        SHARE,
        "The probability that the routes of all the links of a spanning tree work. `tree` numbers the scenario's "
        "`trees` from 1, or else the trees of a [base set](overlay.md#what-is-computed).",
        details=("tree",),
    ),
    MetricSpec(
        "tree_link",
        FLAG,
        "There is a row with the value 1 for each logical `link` of the spanning `tree`.",
        details=("tree", "link"),
    ),
    MetricSpec(
        "tree_set_probability",
        SHARE,
        "The probability that no single failure happens which breaks all these trees. For a base set it equals "
        "`survivable_probability`.",
    ),
    MetricSpec(
        "protected_by",
        POSITION,
        "The number of the first tree whose routes all survive the failure of `element`. There is no row for a failure "
        "that breaks every tree, or that breaks no route of the overlay.",
        details=("element",),
    ),
    MetricSpec(
        "best_tree_probability",
        SHARE,
        "The probability that all the routes of the best tree work. The best tree is the spanning tree for which this "
        "is highest, when the routes that the scenario does not give are chosen for that tree alone.",
    ),
    MetricSpec(
        "best_tree_ratio",
        SHARE,
        "`best_tree_probability` divided by `survivable_probability`. The row is left out if the divisor is 0.",
    ),
    MetricSpec(
        "best_tree_route",
        COUNT,
        "The number of physical links on the route that the logical `link` has in the best tree.",
        labels=_PATH,
        details=("link",),
    ),
]

_OF_THE_SEARCHES = [
    MetricSpec(
        "routes_are_best",
        FLAG,
        "The value is 1 if it is proven that no routes have a higher survivable probability, and else 0. The row is "
        "left out if the scenario gives all the routes.",
    ),
    MetricSpec(
        "addition_is_best",
        FLAG,
        "The value is 1 if it is proven that no new logical link helps more than that of `with_added_link`, or that "
        "none helps, and else 0. The row is left out if netfate did not search for a link to add.",
    ),
    MetricSpec(
        "survivable_bound",
        SHARE,
        "An upper bound on the survivable probability of any routes, if the search for routes reached its "
        "`time_limit`. It is left out if a strike may miss a member, or has several targets.",
    ),
    MetricSpec(
        "survivable_gap",
        RATIO,
        "The optimality gap, if the search for routes reached its `time_limit`. The search minimises the sum of "
        "-ln(1 - probability) over the critical failures. The gap is the largest share by which that sum could fall.",
        format=formats.plain,
    ),
    MetricSpec(
        "best_tree_bound",
        SHARE,
        "An upper bound on the probability of any tree, if the search for the best tree reached its `time_limit`. It "
        "is left out if a strike may miss a member, or has several targets.",
        format=formats.plain,
    ),
    MetricSpec(
        "best_tree_gap",
        RATIO,
        "The optimality gap, if the search for the best tree reached its `time_limit`. It is defined like "
        "`survivable_gap`, with the sum over the failures that break the tree.",
        format=formats.plain,
    ),
    MetricSpec(
        "with_added_link",
        SHARE,
        "The survivable probability with the new logical `link` that helps most, and with the routes in `rerouted`. "
        "The row is left out if no link was found that helps.",
        labels=_PATH,
        details=("link",),
    ),
    MetricSpec(
        "rerouted",
        COUNT,
        "The number of physical links on the new route of an existing logical `link`. Only the links that change their "
        "route when the new link is added have a row.",
        labels=_PATH,
        details=("link",),
    ),
]

_OF_TIMELINES = [
    MetricSpec(
        "overlay_downtime",
        TIME,
        "The time for which the overlay is disconnected in one run. It needs a `horizon`.",
        labels=_ROUTING,
    ),
    MetricSpec(
        "downtime_saved",
        TIME,
        "The overlay's downtime on shortest paths minus its downtime on the study's routes, paired run by run. It "
        "needs a `horizon`.",
    ),
]

OVERLAY_METRICS = MetricTable(
    "Overlay",
    "These are the metrics of an [overlay study](overlay.md). A row with `routing: shortest` describes the overlay "
    "with every logical link on its shortest path. Other rows describe it with the given or designed routes. `from` "
    "and `to` are the physical nodes at the ends of a route, and `path` lists all its nodes.",
    [*_OF_THE_OVERLAY, *_OF_TREES, *_OF_THE_SEARCHES, *_OF_TIMELINES],
)
