"""The immutable network, the ways to make one, and the ways to name its parts."""
