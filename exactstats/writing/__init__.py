"""Writers of text, JSON, CSV, LaTeX, HTML and plots."""
