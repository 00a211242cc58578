"""The search for instances with kinds of vehicle, disposal sites or a loading duration."""
