"""Recorded state vectors of aircraft: from OpenSky, the traffic library, Flightradar24, or a receiver of one's own."""
