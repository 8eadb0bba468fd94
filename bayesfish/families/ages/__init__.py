"""Stocks with numbers at age."""
