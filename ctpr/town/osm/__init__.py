"""Reading an OpenStreetMap file into an `Extract`: the roads, buildings and boundaries, with their tags as they are."""
