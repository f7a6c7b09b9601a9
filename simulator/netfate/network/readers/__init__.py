"""Readers of topology files, with one module for each format."""
