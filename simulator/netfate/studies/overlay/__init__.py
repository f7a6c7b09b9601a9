"""The `overlay` study: how likely a logical network is to stay connected, and the routes that make it likeliest.

It follows Zhou and Lin, "Survivable Probability of SDN-enabled Cloud Networking with Random Physical Link Failure".
In this package, `link` is the index of a logical link, and `physical_link` is the index of a link of the topology.
"""
