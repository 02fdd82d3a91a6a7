"""Recipes: a method is a TOML file that names its parts."""
