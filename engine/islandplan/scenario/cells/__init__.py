"""Headers, cells and rows that remember where they were written, so that a message can say."""
