"""The machine: the back end, launchers, collectives, memory, records, locks and atomic files."""
