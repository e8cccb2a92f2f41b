"""The mechanisms again, in exact fractions and as plainly as possible. Each takes a `Case`."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise


def greedy(case, turns):
    """Give each pair in turn as much as its item has left and its bin has room for."""
    left, room, x = dict.fromkeys(range(case.items), Fraction(1)), list(case.capacity), {}
    for bin, item in turns:
        x[bin, item] = share = min(left[item], room[bin] / case.size[bin, item])
        left[item] -= share
        room[bin] -= share * case.size[bin, item]
    return x


def density(case, pair):
    return case.value[pair] / case.size[pair]


def algorithm_1(case):
    return greedy(case, sorted(case.usable, key=lambda p: (p[0], -density(case, p), p[1])))


def algorithm_2(case):
    return greedy(case, sorted(case.usable, key=lambda p: (-density(case, p), p[1], -case.value[p], p[0])))


def levels(low, high):
    return [high] + (levels(low, high / 2) if high > low else [])


def level_lottery(case, low, high, excluded=()):
    x, steps = Counter(), levels(low, high)
    for level in steps:
        kept = [p for p in case.usable if density(case, p) >= level and p[0] not in excluded]
        for pair, share in greedy(case, sorted(kept, key=lambda p: (p[1], -case.size[p], p[0]))).items():
            x[pair] += share * level / density(case, pair) / len(steps)
    return x


def three_way(case):
    """The marginals with scale 1/2."""
    if not case.usable:
        return {}
    densest, least = (extreme(case.usable, key=lambda p: density(case, p)) for extreme in (max, min))
    rest = level_lottery(case, density(case, least), density(case, densest), (densest[0], least[0]))
    x = Counter({pair: share / 6 for pair, share in rest.items()})
    for owner, _ in (densest, least):
        x.update(dict.fromkeys(case.best_bundle(owner, range(case.items)), Fraction(1, 3)))
    return x


def serial(case):
    free, x = set(range(case.items)), {}
    for bin in case.bins:
        x |= dict.fromkeys(case.best_bundle(bin, free), 1)
        free -= {item for _, item in x}
    return x


def rounded_down(value, g, base=1):
    step = Fraction(base)
    while step > value:
        step /= g
    while step * g <= value:
        step *= g
    return step


def hold(case, value, bin, offers):
    room, held = case.capacity[bin], {}
    for pair in sorted((p for p in offers if p[0] == bin), key=lambda p: (-value[p] / case.size[p], p[1])):
        held[pair] = min(offers[pair], room / case.size[pair])
        room -= held[pair] * case.size[pair]
    return held


def deferred_acceptance(case, value, pairs, passing=None, sweeps=150):
    """The mass that reaches each pair. A cycle may only converge, which 150 sweeps do far beyond a float's digits."""
    queues = [sorted((p for p in pairs if p[1] == item), key=lambda p: (-value[p], p[0])) for item in range(case.items)]
    following = {p: q for queue in queues for p, q in pairwise(queue)}
    offers = {p: Fraction(p not in following.values()) for p in pairs}
    for _ in range(sweeps):
        before = dict(offers)
        for bin in case.bins:
            for pair, share in hold(case, value, bin, offers).items():
                if pair in following:
                    offers[following[pair]] = offers[pair] - (0 if bin == passing else share)
        if offers == before:
            break
    return offers


def stable_values(case, bin, g, base=1):
    """u', K and the certain value of a bin, at one offset."""
    fitting = [p for p in case.value if case.value[p] > 0 and case.size[p] <= case.capacity[p[0]]]
    value = {p: rounded_down(case.value[p], g, base) for p in fitting}

    def worth(offers):
        return sum(value[p] * share for p, share in hold(case, value, bin, offers).items())

    def not_behind(pair):
        own = bin, pair[1]
        return own not in value or (-value[pair], pair[0]) <= (-value[own], bin)

    held = worth(deferred_acceptance(case, value, case.usable))
    reachable = worth(deferred_acceptance(case, value, case.usable, passing=bin))
    if case.catalogue:
        return held, reachable, worth(deferred_acceptance(case, value, [p for p in case.usable if not_behind(p)]))
    return held, reachable, worth(deferred_acceptance(case, value, case.usable, sweeps=0))
