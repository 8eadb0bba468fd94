"""One core for the biomass models: dynamics, process noise and observation, and all that follows from them."""
