"""Look-ahead: plan on a forecast, meet each step as it comes, and plan again.

`forecast` makes the islands that the operator expects, and `worth` prices what a store holds at the
end of the view. `outlook` runs the optimiser's DP over the `prospects` of that view, hedged by
`doubt`, and picks what runs. `settling` sets the flows by `spans`, the formulation's own LP of a
step. `operator` takes all this through time, for `simulation`. See docs/simulation.md.
"""
