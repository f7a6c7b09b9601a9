"""Control planes: how the installed routes follow the faults."""
