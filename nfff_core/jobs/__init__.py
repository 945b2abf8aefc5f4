"""A job: how to read, transform, judge and report some scans. The command, Python and the dashboard all run it."""
