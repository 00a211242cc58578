"""The moves on a plan of vehicles and trips."""
