"""The hot loops, compiled by Numba. They know arrays and numbers, and nothing of scenarios."""
