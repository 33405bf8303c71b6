"""A statement with checked inputs, and the solver that suits them."""
