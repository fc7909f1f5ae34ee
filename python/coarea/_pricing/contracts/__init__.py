"""What is priced: the grammar of payoffs, named contracts, and their past fixings."""
