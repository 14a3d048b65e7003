"""Settings from a log, with truth or without; and scores against the truth."""
