"""Winner determination."""
