"""Pictures of a device and of its fields, in the plane and in 3D."""
