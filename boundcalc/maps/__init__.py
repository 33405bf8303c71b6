"""The numbers behind each map, computed from the catalogue's statements."""
