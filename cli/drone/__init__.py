"""Commands for drones."""
