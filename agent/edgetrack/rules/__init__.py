"""Rules turn tracks into events."""
