"""The gas's temperature, and the heat that it takes from each surface."""
