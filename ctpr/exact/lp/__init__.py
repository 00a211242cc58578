"""The warm LP of a node: its rows, the columns that it prices, and what its reduced costs rule out."""
