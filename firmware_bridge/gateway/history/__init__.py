"""From a point's readings to the hours and demand intervals in the database."""
