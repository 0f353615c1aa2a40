"""Takagi-Sugeno models, and their identification from data."""
