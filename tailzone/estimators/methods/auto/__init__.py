"""The default method: search for the event, learn a proposal for it, then measure it on fresh points."""
