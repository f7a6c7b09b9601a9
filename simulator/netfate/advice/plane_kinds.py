"""The kinds of control plane that advice applies to."""

SDN_KINDS = ("sdn", "fast-failover")
"""The kinds in which a controller rules all the switches. An upgrade ends with a plane of one of these kinds."""
KINDS_WITH_CONTROLLERS = (*SDN_KINDS, "hybrid")
