"""What flows into a plant: built-in patterns, and tables read from users' files."""
