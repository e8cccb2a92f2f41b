"""A task that kills its worker. It imports nothing heavy, so that workers restart quickly."""

import os


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(9)
    return "survived"
