"""The text and the charts of an overlay study."""
