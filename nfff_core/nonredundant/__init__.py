"""Non-redundant sampling of a sphere, after D'Agostino, Ferrara, Gennarelli, Guerriero and Migliozzi."""
