"""What consoles are told: status, feedback, lists and warnings."""
