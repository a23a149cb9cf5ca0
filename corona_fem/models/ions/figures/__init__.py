"""The figures of the ions. Only these modules need matplotlib."""
