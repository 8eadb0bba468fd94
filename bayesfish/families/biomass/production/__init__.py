"""State-space surplus-production models."""
