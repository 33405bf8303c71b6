"""Pages of text, figures and typeset formulas. Nothing here knows a feature."""
