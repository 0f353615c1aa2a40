"""The plants: a package each, which exports `PLANT`."""
