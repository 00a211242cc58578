"""From an OpenStreetMap file to an instance: `survey` reads the town, and `build` adds walk and fleet.

`osm` and `layers` read the files, and `rules` says what the tags allow. `network` makes graphs of the ways, and
`residents` and `places` put the homes and the planner's sites on them. `operation` sizes the fleet, and `messages`
reports. `details` is what maps and hand-outs later find in the instance.
"""
