"""The numbers behind each built-in map."""
