"""From one loss to a year: its number of events, its return levels and its total."""
