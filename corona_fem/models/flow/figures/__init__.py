"""The figures of the flow. Only these modules need matplotlib."""
