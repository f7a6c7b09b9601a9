"""The text and the charts of a comparison of two results."""
