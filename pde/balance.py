"""Balances the flows between regions: the stationary vector of a chain whose nodes are grids."""

from collections.abc import Sequence

import numpy as np

from ..model.laws import Floats
from .limits import Budget


def stationary(links: list[dict[int, Floats]], masses: Sequence[Floats], budget: Budget) -> list[Floats]:
    """The flow into each node, up to a common factor. `links[a][b]` takes a flow into a to the flow into b that
    follows, and is used up. `masses[a]` takes a flow to its total, and starts with a 1.

    Nodes are eliminated one by one. A node's balance of mass is summed from what leaves it and never found by
    subtraction, which extends Grassmann, Taksar and Heyman (1985) to blocks and keeps rare flows accurate.
    """
    sizes = [len(mass) for mass in masses]
    sources: list[set[int]] = [set() for _ in links]
    for node, row in enumerate(links):
        for target in row.keys() - {node}:
            sources[target].add(node)
    held = 0  # beyond the links as given, which the budget knows of

    def cost(node: int) -> float:
        into, out = sum(sizes[s] for s in sources[node]), sum(sizes[t] for t in links[node])
        return sizes[node] * (into + 20) * (out + 20)

    costs = np.array([cost(node) for node in range(len(links))], float)
    done: list[tuple[int, dict[int, Floats]]] = []
    for _ in links[1:]:
        node = len(costs) - 1 - int(costs[::-1].argmin())
        row, links[node], costs[node] = links[node], {}, np.inf
        loop = row.pop(node, None)
        into = {source: links[source].pop(node) for source in sources[node]}
        if loop is not None:
            budget.check(held + 3 * loop.size)
            leaving = sum(block @ masses[target] for target, block in row.items())
            visits = np.linalg.inv(_pivot(loop, leaving))
            visits[1:] += masses[node][1:, None] * visits[0]
            into = {source: block @ visits for source, block in into.items()}
            held -= loop.size
        for source, block in into.items():
            own = links[source]
            held += sum(sizes[source] * sizes[target] for target in row.keys() - own.keys())
            budget.check(held)
            for target, onward in row.items():
                own[target] = block @ onward + own.get(target, 0.0)
        for target, onward in row.items():
            sources[target] |= into.keys()
            sources[target] -= {node, target}
            held -= onward.size
        for neighbour in into.keys() | row.keys():
            costs[neighbour] = cost(neighbour)
        done.append((node, into))
    last = int(costs.argmin())
    flows = [np.zeros(size) for size in sizes]
    flows[last] = np.linalg.inv(_pivot(links[last][last], masses[last]))[0]
    for node, into in reversed(done):
        for source, block in into.items():
            flows[node] += flows[source] @ block
    return flows


def _pivot(loop: Floats, total: Floats | int) -> Floats:
    """I - loop, with the first cell's balance of mass exchanged for that of the whole grid."""
    pivot = np.eye(len(loop)) - loop
    pivot[:, 0] = total
    return pivot
