"""How long an assessment samples its production models. The command line's help needs this before any library."""

ASSESS_DRAWS = 1000
ENSEMBLE_SAMPLING = {"draws": 600, "tune": 150}
"""The sampler's settings for each of the usual four models, whose draws are pooled for the advice."""
