"""Finding the robot that calibrates a room: in the picture, and on the floor (Sasaki and Hashimoto, 2011)."""
