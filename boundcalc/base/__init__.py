"""What every layer shares: errors, progress, number types, and reading and rounding numbers."""
