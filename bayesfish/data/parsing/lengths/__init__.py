"""From a table of lengths to frequencies by year."""
