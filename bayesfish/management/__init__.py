"""What fishing would do: projections, the closed loop, extinction risk and yield per recruit."""
