"""nfff's own formats."""
