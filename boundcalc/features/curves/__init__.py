"""``curves``: any bounds against one symbol, as a table or a picture."""
