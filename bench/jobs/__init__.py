"""What a solve is, and its route to a checked answer. Read `interface.py` first."""
