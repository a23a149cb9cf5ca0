"""The devices that are built in 3D."""
