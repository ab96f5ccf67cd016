"""The stated limits. Each is far above real use, and is there so that a mistake is refused quickly."""

MAX_CONFIG_BYTES = 1_000_000
MAX_KEY_PARTS = 16  # of a dotted key; the deepest real one has five
MAX_TEXT_LENGTH = 8192  # of a key or value; no path or URL that can be opened is longer
MAX_DETECTIONS_BYTES = 200_000_000  # and of any other table
MAX_TABLE_LINE_LENGTH = 100_000
MAX_FRAME_SIDE_PX = 8192
MIN_FRAME_SIDE_PX = 16
MAX_CAMERAS = 64
MAX_SHAPES = 64  # lines, zones and masks: each, for one camera
MAX_POINTS = 128  # of one line, zone or mask
MAX_NAME_LENGTH = 64
MAX_AUDITS = 100
MAX_AUDIT_MINUTES = 120
MAX_DETECTIONS_FRAMES = 10_000_000
MAX_MESH_BYTES = 50_000_000
MAX_MESH_TRIANGLES = 200_000
MAX_MESH_MODES = 64
