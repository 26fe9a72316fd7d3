"""Commands for buildings."""
