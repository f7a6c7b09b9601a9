"""Fitting distributions of lifetimes and repair times to a user's records."""
