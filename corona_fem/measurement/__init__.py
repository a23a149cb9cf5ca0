"""Measured curves: reading them, comparing them with a result, and calibrating on them."""
