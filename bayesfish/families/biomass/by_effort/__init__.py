"""What the models share in which effort drives the stock, and the catches are the observations."""
