"""Serial dictatorship with ties, under any rules."""
