"""What shows the design and its results."""
