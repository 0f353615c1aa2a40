"""The controllers: a package for each plant, which exports `CONTROLLERS`, the default first."""
