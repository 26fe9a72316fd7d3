"""Weather files as hourly means in metric units."""
