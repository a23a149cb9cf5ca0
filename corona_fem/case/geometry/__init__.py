"""The kinds of the `[geometry]` table. Each checks its own keys, and makes its own mesh."""
