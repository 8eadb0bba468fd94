"""The extinction risk of an age-structured stock."""
