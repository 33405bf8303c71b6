"""The check for each subject that a statement can be about."""
