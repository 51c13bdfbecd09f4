"""An interior point method for an LP whose steps all have the same rows and columns."""
