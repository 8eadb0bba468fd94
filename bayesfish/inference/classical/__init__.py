"""What the classical estimates of every family share."""
