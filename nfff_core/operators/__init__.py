"""Matrix-free maps from coefficients to readings."""
