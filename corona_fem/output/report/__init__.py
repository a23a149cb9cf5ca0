"""What people read: the terminal's tables, the HTML report and a notebook's summary."""
