"""The CSV, JSON and ParaView files."""
