"""The text and the charts of a sweep."""
