"""How far to trust a fit, alone and beside others."""
