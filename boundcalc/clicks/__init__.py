"""The off-policy experiment on click logs."""
