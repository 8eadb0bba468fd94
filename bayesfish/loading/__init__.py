"""Open what users have stored: model files, saved fits, and the files of simulated and per-recruit stocks."""
