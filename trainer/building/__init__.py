"""Training and scoring on building meters."""
