"""The files that `analyze` and `follow` write."""
