"""Following many objects at once."""
