"""``compare``: the guarantees of SGD with and without clipping, for one problem."""
