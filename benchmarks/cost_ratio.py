"""Our CPU a frame over that of decoding alone, many times in turn, for a machine whose speed drifts. Two minutes.

python -m benchmarks.cost_ratio
"""

import statistics

from benchmarks.counting import ANALYZE, VIDEO, peer
from benchmarks.setup import score

ROUNDS = 7


def milliseconds(command):
    return score("cost", VIDEO, command)["total"]["cpu_ms_per_frame"]


if __name__ == "__main__":
    ratios = [milliseconds(ANALYZE) / milliseconds(peer("decode")) for _ in range(ROUNDS)]
    print(f"{statistics.median(ratios):.2f} times decoding in the median, from {min(ratios):.2f} to {max(ratios):.2f}")
