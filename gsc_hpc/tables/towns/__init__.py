"""Finds a town by its name, region and country."""
