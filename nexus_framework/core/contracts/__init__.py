"""What a plugin is, what it is given, and how it is found. Plugin authors need only this."""
