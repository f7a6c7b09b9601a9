"""Generators, which build a topology from a few numbers."""
