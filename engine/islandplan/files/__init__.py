"""Tables, dates and numbers as people save and type them; whole writes; git."""
