"""Trains the box voter, on rendered scenes alone. It is not part of the installed package."""
