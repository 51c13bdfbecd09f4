"""The sizes that cost least under a rule. See docs/sizing.md."""
