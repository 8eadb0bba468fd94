"""Small tools that know nothing of fish: files, text, checks of arguments, seeds and processes."""
