"""Growth in length and in weight."""
