"""What release 0.1 wrote and chose, frozen, so that a run of format 1 can be recomputed to the letter.

Nothing here may follow later changes to the page, the tables, the wording or the default.
"""
