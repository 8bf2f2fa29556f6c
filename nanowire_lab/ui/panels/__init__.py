"""The tabs of controls, which change the design."""
