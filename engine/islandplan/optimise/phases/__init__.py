"""The steps of a staged solve. Each takes what is known, and adds to it."""
