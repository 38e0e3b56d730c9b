"""From the records of frames to means and errors. It is written once, for all analyzers."""
