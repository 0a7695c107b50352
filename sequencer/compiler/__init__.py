"""Load time: from a Sequence to a Timeline. The only user of numpy."""
