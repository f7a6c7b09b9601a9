"""The reader of the diagrams of draw.io."""
