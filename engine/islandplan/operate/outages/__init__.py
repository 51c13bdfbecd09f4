"""Whether supply lasts when things break. See docs/stress.md.

`supply` turns a plan into a network of flows, and `stepping` runs that through time, with `simplex`
for each step. `breakdowns` draws years of them; `survival` loses named parts from every step.
"""
