"""The work on each frame, the loop over frames, and the averages."""
