"""Stock-recruitment models, and what they imply for a stock with a known life history."""
