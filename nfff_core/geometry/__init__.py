"""Where things are: scan surfaces, the lattices on them, and regions of directions."""
