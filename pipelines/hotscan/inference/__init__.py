"""The Monte Carlo driver, p-values, tails and checkpoints."""
