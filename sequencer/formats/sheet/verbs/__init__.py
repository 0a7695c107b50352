"""What follows the first word of a `send` cell: a module for each family of words."""
