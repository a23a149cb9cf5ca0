"""The machine: the back end, launchers, collectives, records and atomic files."""
