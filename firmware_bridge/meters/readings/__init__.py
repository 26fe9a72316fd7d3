"""From readings to whole hours: counters, levels and intervals, for files and live meters alike."""
