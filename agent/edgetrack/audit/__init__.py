"""Proving a count: a camera's video is recorded with what it counted, reviewed by a person, and scored."""
