"""The files that a calibration leaves."""

import argparse
import os
from pathlib import Path

import cv2

from edgetrack.errors import ConfigError
from edgetrackers.arrays import Image

PREVIEW_SUFFIXES = (".png", ".jpg", ".jpeg")


def add_output_flags(parser: argparse.ArgumentParser, default: str, preview: str | None = None) -> None:
    flag = parser.add_argument_group("files to write").add_argument
    flag("-o", "--output", type=Path, default=default, metavar="FILE", help="the calibration (default: %(default)s)")
    if preview:
        flag("--preview", type=Path, metavar="FILE", help=f"{preview} (default: beside it, as NAME-preview.png)")


def check_outputs(args: argparse.Namespace, *inputs: str | None) -> None:
    """Before the work, which may mean minutes of holding a board."""
    outputs = [args.output]
    if "preview" in args:
        args.preview = args.preview or args.output.parent / f"{args.output.stem}-preview.png"
        if args.preview.suffix.lower() not in PREVIEW_SUFFIXES:
            raise ConfigError(f"the preview {args.preview} must end in {' or '.join(PREVIEW_SUFFIXES)}; rename it")
        outputs.append(args.preview)
    taken = {os.path.realpath(path.removeprefix("scan://")) for path in inputs if path}
    for path in outputs:
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ConfigError(f"{path} cannot be written; choose a file in a folder that exists and is yours")
        if os.path.realpath(path) in taken:
            raise ConfigError(f"writing {path} would overwrite another file of this command; choose another path")
        taken.add(os.path.realpath(path))


def write_preview(path: Path, image: Image) -> None:
    path.write_bytes(cv2.imencode(path.suffix, image)[1].tobytes())
