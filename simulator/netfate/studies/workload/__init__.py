"""The `workload` study: whether a job of independent tasks finishes on servers that fail."""
