"""Runs that follow the wall clock, and the worker processes that own them."""
