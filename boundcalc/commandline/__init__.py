"""What the commands share: flags, printing results, progress bars and saving pictures."""
