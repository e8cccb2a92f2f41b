"""The parts of `hunt`: tiny markets that are cheap to make and change, and the searches among them."""
