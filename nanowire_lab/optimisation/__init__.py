"""How a wire improves. Inside, lengths are in units of 1/k."""
