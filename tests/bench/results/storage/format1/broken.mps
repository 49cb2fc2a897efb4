This is not a linear program.
