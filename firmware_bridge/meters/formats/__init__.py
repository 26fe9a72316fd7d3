"""From a file's layout to timed rows and the columns that hold the load."""
