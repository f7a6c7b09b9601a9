"""The report of an emulation of the user's own app."""
