"""What all methods share: balancing, aiming and selecting the readings, which happen once, before any of them."""
