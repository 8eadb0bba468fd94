"""A continuous production model that effort drives, with a fleet that may follow the stock."""
