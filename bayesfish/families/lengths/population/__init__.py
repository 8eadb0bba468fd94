"""A population of ages that is seen through its catches and its lengths."""
