"""From a point's readings to the hourly series in the database."""
