"""How each kind of program is called, and how its answer is read."""
