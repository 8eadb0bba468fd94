"""SPiCT's model: steps within the year, a latent F with seasons, and catches that are observed with error."""
