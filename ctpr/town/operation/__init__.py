"""How the collection is run: the truck, its speeds and hours, and the number and size of the tours."""
