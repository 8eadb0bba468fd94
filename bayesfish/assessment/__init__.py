"""Open what users have stored, and go from the fits of one stock to what a committee is told."""
