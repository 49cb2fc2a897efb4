"""Ways from a problem to a checked optimum: the whole LP handed to a solver, or a method that uses its structure."""
