"""Problem in, comparison out."""
