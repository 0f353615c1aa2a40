"""What plants are built from: biology, tanks, settlers, air, and the figures that they report alike."""
