"""A user's own influent, parameters and model, as the Data and Model pages bring them in."""
