"""The stated limits. Each is far above real use, and is there so that a mistake is refused quickly."""

MAX_CONFIG_BYTES = 1_000_000
MAX_DETECTIONS_BYTES = 200_000_000
MAX_FRAME_SIDE_PX = 8192
MIN_FRAME_SIDE_PX = 16
MAX_CAMERAS = 64
MAX_SHAPES = 64  # lines, zones and masks: each, for one camera
MAX_POINTS = 128  # of one line, zone or mask
MAX_NAME_LENGTH = 64
MAX_DETECTIONS_FRAMES = 10_000_000
