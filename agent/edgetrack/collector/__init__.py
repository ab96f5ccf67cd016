"""The central side: every box's events in one database, and the history and the state of the fleet from it."""
