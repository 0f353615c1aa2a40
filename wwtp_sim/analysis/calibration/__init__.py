"""Fitting a plant to what was measured in it, and judging the fit on a later period."""
