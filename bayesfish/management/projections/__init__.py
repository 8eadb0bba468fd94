"""Project a biomass model under policies, and give their risks."""
