"""Geographic files: areas in, and zones out as GeoJSON, KML and notices."""
