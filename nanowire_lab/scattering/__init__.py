"""What a wire does to light. Inside, lengths are in units of 1/k."""
