"""Reading and checking a whole scenario."""
