"""The pricing engine: models, contracts and their Greeks."""
