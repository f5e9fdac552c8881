"""`python -m crimeflow.runner`, for when the `crimeflow` command is not on the path."""

from .cli import main

main()
