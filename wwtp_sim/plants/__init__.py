"""A folder for each plant, with all that is its own. Only the catalogue loads them."""
