"""The text and the charts of an availability study."""
