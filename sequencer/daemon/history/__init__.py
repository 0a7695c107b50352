"""The history: what played, who started it and how it ended, and each fault and outage."""
