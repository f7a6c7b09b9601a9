"""Doing many runs, and saying how sure their mean is."""
