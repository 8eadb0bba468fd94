"""From a posterior to its draws: the density, its compiled code, and NUTS."""
