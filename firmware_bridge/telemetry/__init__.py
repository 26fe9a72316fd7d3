"""What a vehicle tells the estimator, in one form for logs and links alike."""
