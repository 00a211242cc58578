"""What may change an instance as it is read: each keyword's type, placeholder and meaning."""

OVERRIDES = {
    "vehicles": (int, "M", "Number of tours, at most. Where the file states no capacity, it also sets one."),
    "capacity": (float, "Q", "Capacity of a tour."),
    "stop_cost": (float, "R", "Cost of each stop."),
    "walk": (float, "D", "Derive lists, nearest first, up to this distance, for a file without lists."),
    "max_stops": (int, "P", "Stops of one tour, at most."),
    "max_duration": (float, "T", "Travel cost plus the stop duration for each stop, of one tour, at most."),
    "stop_duration": (float, "S", "What a stop counts towards --max-duration (default: the stop cost)."),
    "rounding": (str, "nearest|none", "Rounding of distances between coordinates (default: the format's own)."),
}
