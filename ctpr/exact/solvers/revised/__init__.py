"""A sparse dual simplex method for LPs that change a little between many short solves."""
