"""Whether a fitted model describes its data, and what its answer rests on."""
