"""Laloë's production model, in which part of the virgin biomass is out of the fleet's reach."""
