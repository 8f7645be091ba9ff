"""What `holter verify` and `holter compare` measure, and how they show it."""
