"""The measurement of fishing effort, and its economics."""
