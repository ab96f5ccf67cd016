"""Figures in columns, for a terminal."""

from collections.abc import Sequence


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """After an empty line; the first column to the left and the rest to the right. No rows, no table."""
    if not rows:
        return
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print()
    for name, *figures in cells:
        print(name.ljust(widths[0]), *(f.rjust(width + 2) for f, width in zip(figures, widths[1:], strict=True)))
