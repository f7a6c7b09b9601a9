"""The text and the charts of a survival study."""
