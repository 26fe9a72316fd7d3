"""Training and scoring on many related stations."""
