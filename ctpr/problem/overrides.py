"""What may change an instance as it is read: each keyword's type, placeholder and meaning."""

OVERRIDES = {
    "vehicles": (int, "M", "Number of tours, at most. Where the file states no capacity, it also sets one."),
    "capacity": (float, "Q", "Capacity of a tour."),
    "stop_cost": (float, "R", "Cost of each stop."),
    "walk": (float, "D", "Derive lists, nearest first, up to this distance, for a file without lists."),
    "max_stops": (int, "P", "Stops of one tour, at most."),
    "max_duration": (float, "T", "Travel cost plus the stop duration for each stop, of one tour, at most."),
    "stop_duration": (float, "S", "What a stop counts towards --max-duration (default: the stop cost)."),
    "point_cost": (float, "C", "Cost of each open stop, however many tours visit it."),
    "point_capacity": (float, "A", "The most that residents may bring to one stop."),
    "point_share": (float, "F", "A point capacity of this share of all demand, or more if a first choice needs it."),
    "max_points": (int, "N", "Open stops, at most."),
    "loading_duration": (float, "L", "What each unit of quantity counts towards --max-duration."),
    "ring_star": (float, "ALPHA", "Make a TSP a ring-star problem: driving costs ALPHA, and walking 10 - ALPHA."),
    "rounding": (str, "nearest|none", "Rounding of distances between coordinates (default: the format's own)."),
}
# These are lists of records, and so no options. Each record is named by the key given here.
RECORD_OVERRIDES = {"fleet": "name", "disposal": "node"}
