"""The substitution problem of chapter 5: its costs, its distributions and the study's design."""
