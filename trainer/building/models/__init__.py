"""The building architectures, one a file."""
