"""The network runtime."""
