"""The physics. Each model is a folder, and `registry` lists them."""
