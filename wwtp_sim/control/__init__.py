"""Control laws for any plant."""
