"""Set the fits of several models side by side: rank them, pool them, and compare their advice."""
