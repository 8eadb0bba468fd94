"""Yield and biomass per recruit, with the uncertainty of their inputs."""
