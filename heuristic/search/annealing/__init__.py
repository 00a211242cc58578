"""Simulated annealing over the moves: the first plan, the main loop, the cooling and the budget."""
