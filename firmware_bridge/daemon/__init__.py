"""The drone daemon: its loop, its config, its saved state and its outputs."""
