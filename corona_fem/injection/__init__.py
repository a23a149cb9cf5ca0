"""Injection laws: the ion density that an emitter supplies at a given normal field."""
