"""``offpolicy``: the paper's experiment on click logs."""
