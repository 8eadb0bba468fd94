"""The models of one biomass, which share a state-space core."""
