"""The drift model: ions from an injection law, moving in their own field, by finite elements."""
