"""From data to a calibrated model: the pipeline, and the one loop with its parts."""
