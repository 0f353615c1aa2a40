"""What plants are built from: biology, and the figures that they report alike."""
