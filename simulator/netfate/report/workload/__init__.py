"""The text and the charts of a workload study."""
