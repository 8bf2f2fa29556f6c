"""Work that takes time: the page's loop, the threads beside it, and what those find."""
