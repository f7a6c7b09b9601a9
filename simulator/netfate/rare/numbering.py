"""The numbers by which forced samples are replayed."""

SAMPLE_STRIDE = 10**10
"""The k-th forced sample of a run has the number of that run plus k times this."""
