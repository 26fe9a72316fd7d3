"""Training and scoring on flights."""
