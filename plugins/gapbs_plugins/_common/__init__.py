"""What every family of plugins needs."""
