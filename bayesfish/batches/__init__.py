"""Fit many stocks at once."""
