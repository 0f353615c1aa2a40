"""What flows into a plant: built-in patterns, and what a measured influent lacks."""
