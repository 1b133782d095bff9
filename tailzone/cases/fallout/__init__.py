"""Where a dropped launcher stage falls: its safety zones, and its chance of reaching a distance or an area."""
