"""The flow of the gas: its weak forms, boundary conditions and integrals."""
