"""Other projects' methods on a counted market. `peers.py` runs this file in the interpreter that has the peer.

It reads a market as JSON, and writes the chosen pairs and the seconds of each repeat. It imports nothing of this
project: fairpyx needs an older NumPy, and OR-Tools carries a HiGHS that cannot share a process with highspy.
"""

import json
import sys
import time
from functools import partial
from importlib.metadata import version

import numpy as np


def by_fairpyx(algorithm, limits, seats, clash, pairs):
    import fairpyx

    items = range(len(seats))
    values = {bin: dict.fromkeys(items, 0) for bin in range(len(limits))}
    for bin, item, value in pairs:
        values[bin][item] = value
    instance = fairpyx.Instance(
        valuations=values,
        agent_capacities=dict(enumerate(limits)),
        item_capacities=dict(enumerate(seats)),
        # A value of 0 would not keep an item from a bin that did not report it.
        agent_conflicts={bin: {item for item in items if not own[item]} for bin, own in values.items()},
        item_conflicts={j: {k for k in items if k != j and clash[k] == clash[j] >= 0} for j in items},
    )
    bundles = fairpyx.divide(getattr(fairpyx.algorithms, algorithm), instance=instance)
    return [(bin, item) for bin, bundle in bundles.items() for item in bundle]


def by_flow(even, limits, seats, clash, pairs):
    """The optimum. With `even`, a bin's k-th item costs k, which is too little to matter but in a tie."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    limits, clash, (bin, item, value) = np.array(limits), np.array(clash), np.array(pairs).T
    bins, items, units = np.arange(len(limits)), len(limits) + np.arange(len(seats)), int(limits.sum())
    source, sink = len(bins) + len(items) + np.arange(2)
    flow = SimpleMinCostFlow()

    def arcs(*columns):
        return flow.add_arcs_with_capacity_and_unit_cost(*np.broadcast_arrays(*map(np.atleast_1d, columns)))

    tails, clashing = bin.copy(), clash[item] >= 0
    gates, gate = np.unique(bin[clashing] * len(items) + clash[item[clashing]], return_inverse=True)
    tails[clashing] = sink + 1 + gate
    arcs(gates // len(items), sink + 1 + np.arange(len(gates)), 1, 0)
    if even:
        arcs(source, np.repeat(bins, limits), 1, np.concatenate([np.arange(limit) for limit in limits]))
    else:
        arcs(source, bins, limits, 0)
    offered = arcs(tails, items[item], 1, -value * (units * limits.max() if even else 1))
    arcs(items, sink, seats, 0)
    arcs(source, sink, units, 0)  # for the places that stay empty
    flow.set_nodes_supplies([source, sink], [units, -units])
    if (status := flow.solve()) != flow.OPTIMAL:
        raise RuntimeError(f"min-cost flow ended with {status}")
    return np.column_stack([bin, item])[flow.flows(offered) > 0].tolist()


METHODS = {
    "round robin": ("fairpyx", partial(by_fairpyx, "round_robin")),
    "iterated maximum matching": ("fairpyx", partial(by_fairpyx, "iterated_maximum_matching")),
    "min-cost flow": ("ortools", partial(by_flow, False)),
    "min-cost flow, evened": ("ortools", partial(by_flow, True)),
}

if __name__ == "__main__":
    (package, method), market, seconds = METHODS[sys.argv[1]], json.load(sys.stdin), []
    chosen = method(**market)  # untimed, since it pays for the imports
    for _ in range(int(sys.argv[2])):
        start = time.perf_counter()
        method(**market)
        seconds.append(time.perf_counter() - start)
    json.dump({"version": version(package), "chosen": chosen, "seconds": seconds}, sys.stdout)
