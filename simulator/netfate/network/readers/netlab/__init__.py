"""The reader of the topology files of netlab."""
