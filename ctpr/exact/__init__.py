"""What the exact methods share: the tree, branching, the state of the best plan and bound, and a warm LP."""
