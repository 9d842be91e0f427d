"""Profiles and surveys, and what turns one into the other."""
