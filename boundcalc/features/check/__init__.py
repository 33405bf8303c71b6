"""``check``: a statement tested against exact laws and the simulator."""
