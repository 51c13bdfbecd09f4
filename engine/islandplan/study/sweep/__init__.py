"""Many solves of one scenario, with some inputs varied."""
