"""Profiles for the generators that describe their plant, from the weather at their site."""
