"""Users' tables, read and checked before any model sees them."""
