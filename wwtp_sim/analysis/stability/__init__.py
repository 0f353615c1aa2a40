"""Eigenvalues and steady states of the Manresa loop, for the fuzzy model and for the true plant."""
