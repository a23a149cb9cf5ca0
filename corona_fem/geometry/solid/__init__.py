"""The 3D devices whose gas we build ourselves: arrays of tips, and the bodies of a STEP file."""
