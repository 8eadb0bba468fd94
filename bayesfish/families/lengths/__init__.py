"""Models of the lengths in a catch: LBSPR, and a population of ages seen through growth."""
