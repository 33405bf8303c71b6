"""``fit``: advice on a threshold from a log of gradient norms."""
