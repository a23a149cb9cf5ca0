"""The flow of the gas under the ions' force."""
