"""The peers, each written as a competent user would write it."""
