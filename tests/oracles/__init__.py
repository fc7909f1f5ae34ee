"""Reference values for the pricing engine. They read a model's or contract's fields, no more."""
