"""What every layer uses: errors, notices, options, compiling, threads and limits."""
