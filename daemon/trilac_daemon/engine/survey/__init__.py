"""What hangs on the track: line guidance, soundings, events and the towfish. `work.py` drives the rest."""
