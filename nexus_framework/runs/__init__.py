"""One run from options to results: configuration, automatic cutoffs and checkpoints."""
