"""From the relaxation to plans: what is on in each step, and the flows that go with it."""
