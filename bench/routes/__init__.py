"""Ways from a problem to a checked optimum: the printed LP whole, or by its structure."""
