"""Events and maintenance windows."""

from fault_helpers import TRIANGLE, changes

from helpers import run


def test_an_element_is_up_only_outside_all_its_down_intervals():
    text = """
    topology: {links: [a--b]}
    events:
      - {at: 10s, fail: a--b, silent: true}
      - {at: 40s, repair: a--b}
      - {at: 55s, fail: a--b}
      - {at: 70s, repair: a--b}
    maintenance: [{select: links, at: 20s, duration: 5s, every: 30s}]
    """
    assert changes(text, "75s") == [
        ("10s", "a--b", "silent"),
        ("20s", "a--b"),
        ("25s", "a--b", "silent"),
        ("40s", "+a--b"),
        ("50s", "a--b"),
        ("70s", "+a--b"),
    ]
    assert run(text, "75s").metric("failures").value == 2


def test_staggered_maintenance_keeps_a_path_open():
    work = TRIANGLE + "maintenance: [{name: upgrade, select: [a--b, a--c], at: 10s, duration: 5s, every: 40s%s}]"
    assert run(work % ", stagger: 5s").metric("downtime").value == 0
    assert run(work % "").metric("element_downtime", element="upgrade").value == 15
