"""Rare-event simulation: importance sampling that forces rare patterns of failures into runs, and weights them."""
