"""The drone runtime."""
