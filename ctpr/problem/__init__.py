"""What follows from the problem alone: its lists as arrays, its reductions, and the rules on tours."""
