"""Dry air: its state, transport coefficients, reactions and photoionization."""
