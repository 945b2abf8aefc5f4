"""Ways to write an antenna's field (modes, dipoles, sources), the probes that read it, and the solution that holds it."""
