"""Reports from any history: the figures of each interval, and their forms as a table, CSV, JSON and HTML."""
