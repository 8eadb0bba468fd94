"""The form of a posterior, and what is done with its draws."""
