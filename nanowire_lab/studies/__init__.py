"""Work that takes many runs: searches, the paper's examples and the gallery of their results."""
