"""One bin's turn: find its best score, and fix the arcs that would lose it."""

from collections import defaultdict
from collections.abc import Iterable

from gapbs_plugins.priority._flow_graph import Arc, Graph


def serve_by_levels(graph: Graph, bin: int, levels: Iterable[tuple[bool, list[int]]]) -> list[int]:
    """The turn of a bin with no limit inside it. Returns the nodes that it adds to the graph.

    A level holds the nodes to which the pairs with one score lead, and whether that score is positive. They come from
    the highest score down, and then from the lowest up, without 0.

    The bundles open to such a bin form a generalized polymatroid. So it does best by taking as many as it can of its
    highest score, then of the next, and as few as it can of its lowest. The best bundles are those with the same count
    at each score. A level with a choice left moves to a new node, which keeps that count.
    """
    after, before = graph.after, graph.before
    free, held, nodes = after[bin], before[bin], []
    for wanted, level in levels:
        others, own = free.intersection(level), held.intersection(level)
        if not (others or own):
            continue
        for node in others:
            free.remove(node)
            before[node].remove(bin)
        for node in own:
            held.remove(node)
            after[node].remove(bin)
        changing, changed, rest = (others, own, held) if wanted else (own, others, free)
        closed = None
        while changing and rest:
            found = graph.search(changing, rest) if wanted else graph.search(rest, changing)
            if not isinstance(found, list):
                closed, forwards = found
                break
            node = found[0] if wanted else found[-1]
            graph.send([*found, bin] if wanted else [bin, *found])
            graph.flips += bin, node
            changing.remove(node)
            changed.add(node)
        if others and own:
            nodes.append(graph.add_node(own, others))
            if closed and forwards == wanted:
                closed.add(nodes[-1])
        if closed:
            graph.cut(closed, forwards)
        if not (free and held):
            break
    return nodes


def serve_by_prices(graph: Graph, costs: dict[Arc, int]) -> None:
    """The turn of any bin, given what each arc of its pairs costs, if not 0: the score that is lost along it.

    Each node has a price. The graph holds the arcs whose cost equals the rise in price along them, and arcs that cost
    more wait outside. The bin's arcs join one by one. One that costs less is used if it closes a cycle. If it does not,
    the prices change until it does, or until it costs enough. In the end no cycle gains, and a cycle through a waiting
    arc loses. So the graph allows exactly the flows with the best score.
    """
    price: defaultdict[int, int] = defaultdict(int)
    waiting = {arc: cost for arc, cost in costs.items() if cost > 0}  # by how much each costs too much
    for arc in costs:
        graph.remove(*arc)
    for cost, (u, v) in sorted((cost, arc) for arc, cost in costs.items() if cost < 0):
        while (gain := price[v] - price[u] - cost) > 0:
            found = graph.search({v}, {u})
            if isinstance(found, list):
                graph.send(found)
                graph.flips += u, v
                u, v, cost = v, u, -cost
                continue
            closed, forwards = found
            crossing = [arc for arc in waiting if (arc[0] in closed) != (arc[1] in closed)]
            step = min([gain, *(waiting[arc] for arc in crossing if (arc[0] in closed) == forwards)])
            for node, others in graph.cut(closed, forwards).items():
                waiting.update({(other, node) if forwards else (node, other): step for other in others})
            for node in closed:
                price[node] += -step if forwards else step
            for arc in crossing:
                waiting[arc] += -step if (arc[0] in closed) == forwards else step
                if not waiting[arc]:
                    del waiting[arc]
                    graph.add(*arc)
        if gain:
            waiting[u, v] = -gain
        else:
            graph.add(u, v)
