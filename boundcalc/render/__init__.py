"""Results in, text, HTML or LaTeX out."""
