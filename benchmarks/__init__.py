"""Each row measures tsq beside a peer in the same run. docs/reference/timing.md has the method."""
