"""A user's own function that returns a PyMC model."""
