"""The kinds of `[geometry]`."""
