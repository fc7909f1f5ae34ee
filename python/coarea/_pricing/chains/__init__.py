"""From a downloaded option chain to forwards and volatilities."""
