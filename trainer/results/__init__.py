"""A model's scores, as tables and reports."""
