"""The `netfate` command."""

from netfate.cli.app import main

__all__ = ["main"]
