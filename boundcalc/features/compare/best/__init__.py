"""The comparison by the best upper and lower bounds that we can prove."""
