"""``forecast``: on a table of data, whether clipping helps, and for how many steps."""
