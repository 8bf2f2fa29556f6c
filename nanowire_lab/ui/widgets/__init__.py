"""Small widgets, and the ties between a control and the state."""
