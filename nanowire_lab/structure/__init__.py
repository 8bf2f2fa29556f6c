"""What a wire is: its shape, its material and its cross-section."""
