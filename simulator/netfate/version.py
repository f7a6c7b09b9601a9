__version__ = "0.2.0"
FIRST_RELEASE = "0.1.0"
"""Its results and checkpoints were made with plain runs, which are no longer the default."""
