"""Fuzzy models from data."""
