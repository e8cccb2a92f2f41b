"""Made-up rotas with shifts that overlap."""

import numpy as np
import pandas as pd

from gapbs_framework import Market


def shift_frames(people, shifts, *, work=0.6, ticks=10, seed=0):
    """Shifts of 2 to 6 hours, about ten a day, with seats for `work` times the hours that people offer.

    People offer 6 to 16 hours. They tick about `ticks` shifts, some far more than others, and some shifts are popular.
    """
    rng = np.random.default_rng(seed)
    hours = rng.integers(2, 7, shifts)
    start = 24 * rng.integers(0, max(1, shifts // 10), shifts) + rng.integers(8, 23 - hours)
    capacity = rng.integers(6, 17, people)
    need = rng.uniform(0.5, 1.5, shifts)
    seats = np.maximum(1, np.round(need * work * capacity.sum() / (need @ hours))).astype(int)
    chance = rng.lognormal(0, 0.4, (people, 1)) * rng.lognormal(0, 0.5, shifts)
    person, shift = np.nonzero(rng.random((people, shifts)) < chance / chance.mean() * ticks / shifts)
    times = pd.Timestamp("2027-06-04") + pd.to_timedelta(np.append(start, start + hours), unit="h")
    return {
        "bins": pd.DataFrame({"bin": range(people), "capacity": capacity}),
        "reports": pd.DataFrame({"bin": person, "item": shift}),
        "items": pd.DataFrame(
            {"item": range(shifts), "size": hours, "seats": seats, "start": times[:shifts], "end": times[shifts:]}
        ),
    }


def shift_rota(people, shifts, *, overlaps=True, **options):
    frames = shift_frames(people, shifts, **options)
    if not overlaps:
        frames["items"] = frames["items"].drop(columns=["start", "end"])
    return Market.from_frames(**frames, rules=["no-overlap"] if overlaps else [])
