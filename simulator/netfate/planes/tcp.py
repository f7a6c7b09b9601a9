"""The timers of TCP in Linux, in seconds. BGP's sessions and those of OpenFlow both run over it."""

MIN_RTO, MAX_RTO = 0.2, 120
"""The limits of the time-out after which a lost message is sent again. It doubles with each retransmission."""
SYN_TIMES = (0, 1, 2, 3, 4, 5, 7, 11, 19, 35, 67)
"""The times into an unanswered attempt to connect at which a SYN is sent, since version 6.5."""
