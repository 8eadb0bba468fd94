"""Management strategy evaluation: harvest control rules in a closed loop with a posterior as the truth."""
