"""Networks from the topohub package."""

import numpy as np
import pytest

from helpers import network


def test_a_catalog_network_has_its_demands_delays_and_roles():
    germany = network("{catalog: sndlib/germany50, servers: [Kiel], gateways: [Berlin]}")
    assert (germany.node_count, germany.link_count, len(germany.demands)) == (50, 88, 662)
    assert germany.delay[germany.link_names.index("Aachen--Koeln")] == pytest.approx(61.63 * 5e-6)
    assert (germany.is_server.sum(), germany.is_gateway.sum(), germany.forwards.sum()) == (1, 1, 49)


def test_a_topology_zoo_network_warns_of_its_missing_nodes():
    assert "without coordinates" in network("{catalog: topozoo/Abilene}").warnings[0]


def test_the_coordinates_of_a_drawing_give_no_lengths():
    assert np.isnan(network("{catalog: sndlib/atlanta}").length).all()


@pytest.mark.parametrize(
    ("name", "links"),
    [("janos-us", 42), ("janos-us-ca", 61), ("sun", 51), ("giul39", 86), ("brain", 166), ("ta1", 55), ("zib54", 81)],
)
def test_an_sndlib_network_has_one_link_for_both_directions_and_all_its_parallel_links(name, links):
    assert network(f"{{catalog: sndlib/{name}}}").link_count == links
