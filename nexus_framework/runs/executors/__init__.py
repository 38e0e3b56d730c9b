"""Running the frame loop on other processes and machines."""
