"""The overlay's records come back from their rows, in whatever order the rows are."""

from hypothesis import given
from hypothesis import strategies as st

from netfate.studies.overlay.records import (
    AddedLink,
    BestTree,
    CountedPath,
    CriticalFailure,
    LinkPath,
    RoutedLink,
    SpanningTree,
    TreeSet,
)
from netfate.studies.overlay.specs import OVERLAY_METRICS

NAMES = st.text("ab1- >", min_size=1, max_size=4)
SHARES = st.floats(0, 1)


@st.composite
def overlays(draw):
    """Draw an order of logical links, and records of every kind that follow this order."""
    added_name, *order = draw(st.lists(NAMES, min_size=2, max_size=6, unique=True))

    def path(link):
        return LinkPath(link, draw(NAMES), draw(NAMES), draw(NAMES))

    def some_links(min_size=1):
        return tuple(sorted(draw(st.sets(st.sampled_from(order), min_size=min_size)), key=order.index))

    def counted_paths(min_size):
        return tuple(CountedPath(path(link), draw(st.integers(1, 9))) for link in some_links(min_size))

    steps = st.lists(NAMES, min_size=1, max_size=12, unique=True).map(tuple)
    routed_links = [RoutedLink(path(link), draw(st.floats(0, 1e6)), draw(steps)) for link in order]
    elements = draw(st.lists(NAMES, max_size=4, unique=True))
    probabilities = draw(st.lists(SHARES, min_size=len(elements), max_size=len(elements), unique=True))
    failures = [
        CriticalFailure(element, probability, some_links())
        for element, probability in zip(elements, sorted(probabilities, reverse=True), strict=True)
    ]
    trees = tuple(SpanningTree(index + 1, draw(SHARES), some_links()) for index in range(draw(st.integers(1, 11))))
    tree_set = TreeSet(trees, draw(SHARES), draw(st.dictionaries(NAMES, st.integers(1, len(trees)), max_size=4)))
    best_tree = BestTree(draw(SHARES), draw(st.none() | SHARES), counted_paths(1))
    added = AddedLink(path(added_name), draw(SHARES), counted_paths(0)) if draw(st.booleans()) else None
    return order, routed_links, failures, tree_set, best_tree, added


@given(overlays(), st.randoms(use_true_random=True))
def test_records_come_back_from_shuffled_rows(overlay, random):
    order, routed_links, failures, tree_set, best_tree, added = overlay
    records = [*routed_links, *failures, tree_set, best_tree, *([added] if added else [])]
    rows = OVERLAY_METRICS.with_units(row for record in records for row in record.to_metrics())
    random.shuffle(rows)
    assert RoutedLink.from_metrics(rows, order) == routed_links
    assert CriticalFailure.from_metrics(rows, order) == failures
    assert TreeSet.from_metrics(rows, order) == tree_set
    assert BestTree.from_metrics(rows, order) == best_tree
    assert AddedLink.from_metrics(rows, order) == added


def test_links_that_the_order_lacks_come_last_by_name():
    routed_links = [RoutedLink(LinkPath(link, "s", "t", "s > t"), 1, ("s--t",)) for link in "cbda"]
    rows = [row for routed in routed_links for row in routed.to_metrics()]
    assert [routed.path.link for routed in RoutedLink.from_metrics(rows, ["d"])] == ["d", "a", "b", "c"]
