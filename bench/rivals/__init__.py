"""The peers, each written as an expert would write it. docs/peers.md describes them."""
