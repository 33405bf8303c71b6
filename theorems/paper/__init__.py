"""The statements of "Clipped or Unclipped?"."""
