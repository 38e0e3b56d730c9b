"""From a path or an object to a trajectory: detection, compression and the user's overrides."""
