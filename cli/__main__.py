"""`python -m edgecast.cli`, the form that torchrun takes."""

from .main import main

main()
