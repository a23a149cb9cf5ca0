"""One-dimensional models of a wire inside a coaxial cylinder."""
