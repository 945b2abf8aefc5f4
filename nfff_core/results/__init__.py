"""The `Solution`, which is what a transformation gives its user, with its near fields and the margins of its figures."""
