"""Boxes, lines, polygons and the mapping between pictures and the world."""
