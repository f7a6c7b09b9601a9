"""The text and the charts of an emulation."""
