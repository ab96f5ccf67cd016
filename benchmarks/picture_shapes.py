"""Counting on copies of the real clips that are interlaced, squeezed or on their side. It needs the ffmpeg program.

python -m benchmarks.picture_shapes [CLIP ...]
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.counting import ANALYZE
from benchmarks.setup import DATA, print_table, score

CLIPS = "doorway", "cars-overhead", "highway", "pets09"
# The filter that makes each copy, and the flags that it then needs.
SHAPES = {
    "as it was": ("null", []),
    # Every other row comes from the frame before: twice the combing of real fields, which are half a frame apart.
    "interlaced": ("setfield=tff,phase=t,setfield=tff", []),
    "half as wide": ("scale=trunc(iw/4)*2:ih", []),
    "half as high": ("scale=iw:trunc(ih/4)*2", []),
    "on its side, with `rotate`": ("transpose=cclock", ["--rotate", "90"]),
}


def copy(original, folder, change):
    folder.mkdir(parents=True)
    for name in "scene.json", "crossings.csv":
        shutil.copy(original / name, folder)
    coding = ["-preset", "ultrafast", "-crf", "20", "-threads", "1", *(["-flags", "+ildct"] * ("tff" in change))]
    rate = str(json.loads((original / "scene.json").read_text())["fps"])
    source = ["-nostdin", "-v", "error", "-i", original / "video.mp4"]
    subprocess.run(["ffmpeg", *source, "-vf", change, "-r", rate, *coding, folder / "video.mp4"], check=True)


def main(*clips):
    clips, rows = clips or CLIPS, []
    for name, (change, flags) in SHAPES.items():
        with tempfile.TemporaryDirectory() as scratch:
            for clip in clips:
                copy(DATA / "counting" / clip, Path(scratch) / "counting" / clip, change)
            results = score("counting", scratch, [*ANALYZE, *flags], python=sys.executable)
        rows.append([name, *("{false} / {missed}".format(**results[clip]) for clip in clips)])
    print_table(["False / missed", *clips], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
