"""ICES's rules for stocks with no model."""
