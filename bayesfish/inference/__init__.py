"""What every family of models shares: posteriors, sampling, classical estimates, and the fit."""
