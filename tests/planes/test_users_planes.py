"""Users write planes in Python, with `netfate.Plane` and `netfate.Live`."""

import pytest
from hypothesis import given
from pytest import approx

import netfate
from helpers import TRIANGLE, assert_estimates, losses, lost, run, scenario, scripted_scenarios


class Delayed(netfate.Plane, kind="delayed"):
    delay: netfate.Duration

    def control(self, live):
        while True:
            yield live.changes()
            live.start(self.reroute(live, live.failed_links))

    def reroute(self, live, links):
        yield live.wait(self.delay)
        live.route_around(links)


class Dithering(netfate.Plane, kind="dithering"):
    def control(self, live):
        yield live.changes()
        yield live.wait(live.random.uniform(0, 2))
        live.route_around(live.failed_links)


@given(scripted_scenarios())
def test_a_users_plane_can_be_the_fixed_one(scenario):
    planes = {"custom": {"kind": "delayed", "delay": "20ms"}, "built in": {"kind": "fixed", "delay": "20ms"}}
    result = netfate.run(scenario | {"planes": planes})
    assert losses(result, "custom") == losses(result, "built in")


def test_single_rules_and_queued_changes():
    seen = []

    class ByHand(netfate.Plane, kind="by-hand"):
        def control(self, live):
            yield live.wait(8)
            seen.extend([(yield live.changes()), (yield live.changes()), live.now])
            live.set_route("s1", "h2", "s2--s1")
            yield live.wait(1)
            live.route_around("s1--s3", nodes=["s3"])

    events = "{at: 5s, fail: s1--s3, silent: true}, {at: 6s, fail: s2--s3}, {at: 7s, repair: s2--s3}"
    assert lost(TRIANGLE, events, "by-hand") == approx((1, 3, 0))
    assert seen == [[("s1--s3", "silent")], [("s2--s3", "down")], 8]


def test_no_change_is_lost_to_a_wait_that_ends_first():
    class Restless(netfate.Plane, kind="restless"):
        patience: netfate.Duration = "1s"

        def control(self, live):
            while True:
                changes = live.changes()
                if changes in (yield changes | live.wait(self.patience)):
                    live.route_around(live.failed_links)

    assert lost(
        TRIANGLE, "{at: 5.5s, fail: s1--s3}, {at: 9s, repair: s1--s3}, {at: 12s, fail: s1--s3}", "restless"
    ) == (0, 0, 0)


def test_a_wait_that_is_not_yielded_is_caught():
    class Hasty(netfate.Plane, kind="hasty"):
        def control(self, live):
            yield live.changes()
            live.wait(5)
            live.route_around(live.failed_links)

    with pytest.raises(netfate.InputError, match="only if it is yielded"):
        lost(TRIANGLE, "{at: 5s, fail: s1--s3}", "hasty")


def test_its_random_numbers_are_seeded_and_the_same_in_workers():
    dithering = scenario(TRIANGLE + "events: [{at: 5s, fail: s1--s3}]\nplanes: {p: dithering}", runs=300)
    result = netfate.run(dithering)
    assert_estimates(result.metric("downtime", plane="p"), 1)
    assert netfate.run(dithering, workers=2).metrics == result.metrics


def test_a_plane_that_workers_cannot_import_runs_without_them_and_its_result_opens_without_it(tmp_path):
    class Local(Dithering, kind="local"):
        pass

    result = netfate.run(scenario(TRIANGLE + "events: [{at: 5s, fail: s1--s3}]\nplanes: {p: local}", runs=9), workers=2)
    (tmp_path / "result.json").write_text(result.to_json().replace('"local"', '"gone"'))
    assert "The network</h2>" in netfate.Result.load(tmp_path).to_html()


def test_a_rule_must_use_one_of_the_nodes_links():
    class Astray(netfate.Plane, kind="astray"):
        def control(self, live):
            yield live.wait(1)
            live.set_route("s1", "h2", "s2--s3")

    with pytest.raises(netfate.InputError, match="s1 cannot send by s2--s3"):
        run(TRIANGLE + "planes: {p: astray}")


def test_its_fields_are_validated():
    with pytest.raises(netfate.InputError, match=r"planes\.p\.delay: 5 has no unit"):
        run(TRIANGLE + "planes: {p: {kind: delayed, delay: 5}}")


def test_a_built_in_kind_cannot_be_defined_again():
    with pytest.raises(netfate.InputError, match="already"):
        type("Again", (netfate.Plane,), {}, kind="ospf")
