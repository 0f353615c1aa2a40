"""Runs that follow the wall clock: the worker process that owns them, the store, and background jobs."""
