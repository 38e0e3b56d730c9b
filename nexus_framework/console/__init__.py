"""What is shown on a terminal: tables, notices and progress."""
