"""A short way to fit a text."""

import netfate

HOUR = 3600


def fit(folder, text, name="log.csv", **options):
    """Write a file, and return its fit."""
    (folder / name).write_text(text, encoding="utf-8")
    return netfate.fit(folder / name, **options)
