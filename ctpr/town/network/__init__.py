"""From ways to graphs: streets with their candidate stops, the lanes that trucks drive, and the paths of walkers."""
