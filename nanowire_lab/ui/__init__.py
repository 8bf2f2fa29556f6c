"""The dashboard. `session` holds its state and knows no widget; the rest shows and changes it."""
