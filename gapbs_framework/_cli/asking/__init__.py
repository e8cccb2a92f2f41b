"""The questions that a file starts at a terminal if it is not understood. The answers become options."""
