"""The immutable network, the sources that build it, and the selectors that name its elements."""
