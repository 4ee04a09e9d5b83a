"""Records and data frames to text, HTML, LaTeX and plots. Nothing is estimated here."""
