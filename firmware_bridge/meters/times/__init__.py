"""From dates and times as they are spelled to UTC."""
