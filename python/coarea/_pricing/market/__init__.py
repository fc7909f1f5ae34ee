"""What a price depends on: curves, dividends, quotes and models."""
