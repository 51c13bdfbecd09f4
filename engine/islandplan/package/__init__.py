"""Data packages in and out."""
