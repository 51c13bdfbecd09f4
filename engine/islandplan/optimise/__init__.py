"""From the formulation to a plan and its bound."""
