"""The inner loops, compiled by Numba. They work on arrays and numbers, and know nothing of scenarios."""
