"""Tables, ParaView files, figures and the report."""
