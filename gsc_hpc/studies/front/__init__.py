"""The front of cost against CO2 or water, by the ε-constraint method."""
