"""An example of a package that adds a tail, a check and a stage."""
