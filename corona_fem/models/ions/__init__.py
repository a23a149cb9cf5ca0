"""The ions: from an injection law on the emitters, they drift in their own field."""
