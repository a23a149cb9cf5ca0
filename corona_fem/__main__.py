"""`python -m corona_fem` is the same as `corona-fem`."""

from corona_fem.cli import main

main()
