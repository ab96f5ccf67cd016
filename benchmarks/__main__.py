"""Accuracy and cost, ours and the peers' side by side: `make bench`. The other modules here run one by one."""

from benchmarks import cost, counting

counting.accuracy()
counting.association()
cost.main()
