"""From the fits of one stock to what a committee is told."""
