"""Integration, Jacobians, steady states, eigenvalues and quadratic programmes, for any equations."""
