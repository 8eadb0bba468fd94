"""What every model family shares: parameters, compiling, sampling, and the fit."""
