"""Which of the series in a file is the load, and what the file says of each: its flow, unit and validity."""
