"""Drone architectures."""
