"""What may happen to a stock under a policy."""
