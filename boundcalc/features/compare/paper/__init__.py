"""The comparison by the paper's own theorems."""
