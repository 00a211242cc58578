"""What happens around a method: finding it, refusing what it cannot take, and running it for another."""
