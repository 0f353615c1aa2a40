"""A run is a function of its scenario: the settings at the start, and timed events."""
