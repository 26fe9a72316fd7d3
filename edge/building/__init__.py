"""The building runtime."""
