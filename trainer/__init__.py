"""Data sets, models, the training loop, evaluation and reports."""
