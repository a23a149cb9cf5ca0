"""The case: its schema, its units, and the files that users give."""
