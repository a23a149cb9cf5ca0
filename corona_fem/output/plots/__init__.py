"""Line plots, and the look that all figures share."""
