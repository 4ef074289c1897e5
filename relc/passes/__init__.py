"""The optimiser: rewrites of lowered structure, the search for independence, and a method for each module."""
