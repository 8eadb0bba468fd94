"""From the cells of a file to columns with roles. Nothing here is checked data yet."""
