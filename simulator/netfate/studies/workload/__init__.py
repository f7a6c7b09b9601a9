"""The `workload` study."""
