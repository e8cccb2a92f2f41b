"""The rule of a hospital ward, as in Curtois and Qu's shift scheduling benchmark."""

from dataclasses import dataclass

import pyomo.environ as pyo

from gapbs_framework import Rule


@dataclass(frozen=True)
class Ward(Rule):
    def constrain(self, block, x, market):
        day, kind, not_next = market.column("n", numbers=True), market.column("kind"), market.column("not_next")
        days = range(int(day.max()) + 1)
        shifts = [day.index[day == d] for d in days]
        limit = {name: market.column(name, numbers=True) for name in ("max_run", "min_run", "min_off", "max_weekends")}
        block.rows = pyo.ConstraintList()
        block.weekend = pyo.Var(list(market.bins), days[5::7], domain=pyo.Binary)
        for nurse in market.bins:
            works = [sum(x[nurse, shift] for shift in shifts[d]) for d in days]
            longest = int(limit["max_run"][nurse])
            for d in days[:-longest]:
                block.rows.add(sum(works[d : d + longest + 1]) <= longest)
            for state, least in ((works, limit["min_run"]), ([1 - on for on in works], limit["min_off"])):
                for d in days[1:]:
                    for later in days[d + 1 : d + int(least[nurse])]:
                        block.rows.add(state[d] - state[d - 1] <= state[later])
            for saturday in days[5::7]:
                for on in works[saturday : saturday + 2]:
                    block.rows.add(on <= block.weekend[nurse, saturday])
            block.rows.add(sum(block.weekend[nurse, :]) <= limit["max_weekends"][nurse])
            for d in days[:-1]:
                for shift in shifts[d]:
                    barred = [one for one in shifts[d + 1] if kind[one] in (not_next[shift] or "").split("|")]
                    if barred:
                        block.rows.add(x[nurse, shift] + sum(x[nurse, one] for one in barred) <= 1)
