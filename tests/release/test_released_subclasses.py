"""Users' subclasses of the public classes are honoured as in the first release."""

import netfate

RING = {"topology": {"generate": "ring", "switches": 3}, "study": "availability"}


def test_save_writes_the_page_of_a_subclass(tmp_path):
    class Branded(netfate.Result):
        def to_html(self):
            return "our page"

    netfate.run(RING).save(tmp_path / "first")
    assert Branded.load(tmp_path / "first").save(tmp_path / "second").read_text() == "our page"


def test_run_takes_the_keys_and_the_warnings_from_the_scenario_object():
    class Titled(netfate.Scenario):
        def to_dict(self):
            return super().to_dict() | {"title": "ours"}

    scenario = Titled(RING)
    scenario.warnings += ("a note",)
    result = netfate.run(scenario)
    assert result.scenario["title"] == "ours" and "a note" in result.warnings
