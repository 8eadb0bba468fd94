"""One self-contained page for people who did not run the analysis."""
