"""The study of chapter 5. A new formulation is a file here, and its record in `Substitution.formulations`."""
