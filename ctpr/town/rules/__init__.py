"""What OpenStreetMap's tags allow a truck and a walker: access, limits, conditions and turn restrictions."""
