"""The text and the charts of a timeline study."""
