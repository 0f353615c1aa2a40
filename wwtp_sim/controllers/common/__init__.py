"""Parts that the controllers of several plants share."""
