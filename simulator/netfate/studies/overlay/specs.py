"""The declarations of the metrics of an overlay study."""

from netfate import formats
from netfate.metric_specs import FLAG, NUMBER, POSITION, RATIO, SHARE, TIME, MetricSpec, MetricTable

OVERLAY_METRICS = MetricTable(
    "Overlay",
    "These are the metrics of an [overlay study](overlay.md). With `routing: shortest`, a row is about shortest paths.",
    [
        MetricSpec("connected_probability", SHARE, "Of the overlay.", labels=("routing",)),
        MetricSpec(
            "disconnected_probability", SHARE, "Of the overlay.", labels=("routing",), format=formats.four_digits
        ),
        MetricSpec("survivable_probability", SHARE, "Of the overlay.", labels=("routing",)),
        MetricSpec("route_cost", NUMBER, "Of the overlay.", labels=("routing",)),
        MetricSpec(
            "route",
            NUMBER,
            "A logical link's route, with its cost; each physical link on it, with its place.",
            labels=("from", "to", "path"),
            details=("link",),
        ),
        MetricSpec(
            "route_step",
            POSITION,
            "A logical link's route, with its cost; each physical link on it, with its place.",
            labels=("over",),
            details=("link",),
        ),
        MetricSpec(
            "critical",
            SHARE,
            "The chance that this alone disconnects the overlay; 1 for each logical link that it takes.",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "takes_down",
            FLAG,
            "The chance that this alone disconnects the overlay; 1 for each logical link that it takes.",
            details=("element", "link"),
        ),
        MetricSpec("tree_probability", SHARE, "Of the base set, or of the given trees.", details=("tree",)),
        MetricSpec("tree_link", FLAG, "Of the base set, or of the given trees.", details=("tree", "link")),
        MetricSpec("tree_set_probability", SHARE, "Of the base set, or of the given trees."),
        MetricSpec(
            "protected_by",
            POSITION,
            "The number of the first tree that its failure leaves whole. What no route meets is left out.",
            details=("element",),
        ),
        MetricSpec(
            "best_tree_probability",
            SHARE,
            "Of the maximal protecting spanning tree; the ratio is to the survivable probability.",
        ),
        MetricSpec(
            "best_tree_ratio",
            SHARE,
            "Of the maximal protecting spanning tree; the ratio is to the survivable probability.",
        ),
        MetricSpec(
            "best_tree_route",
            NUMBER,
            "Of the maximal protecting spanning tree; the ratio is to the survivable probability.",
            labels=("from", "to", "path"),
            details=("link",),
        ),
        MetricSpec("routes_are_best", FLAG, "1 if that is proven."),
        MetricSpec("addition_is_best", FLAG, "1 if that is proven."),
        MetricSpec(
            "survivable_bound",
            SHARE,
            "After a time limit: the most that the probability can be, and the relative gap in its logarithm.",
        ),
        MetricSpec(
            "survivable_gap",
            RATIO,
            "After a time limit: the most that the probability can be, and the relative gap in its logarithm.",
            format=formats.plain,
        ),
        MetricSpec(
            "best_tree_bound",
            SHARE,
            "After a time limit: the most that the probability can be, and the relative gap in its logarithm.",
            format=formats.plain,
        ),
        MetricSpec(
            "best_tree_gap",
            RATIO,
            "After a time limit: the most that the probability can be, and the relative gap in its logarithm.",
            format=formats.plain,
        ),
        MetricSpec(
            "with_added_link",
            SHARE,
            "The survivable probability with this link; the other links that then need a new route.",
            labels=("from", "to", "path"),
            details=("link",),
        ),
        MetricSpec(
            "rerouted",
            NUMBER,
            "The survivable probability with this link; the other links that then need a new route.",
            labels=("from", "to", "path"),
            details=("link",),
        ),
        MetricSpec("overlay_downtime", TIME, "In one run, with a `horizon`.", labels=("routing",)),
        MetricSpec("downtime_saved", TIME, "In one run, with a `horizon`."),
    ],
)
