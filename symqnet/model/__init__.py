"""What every kind of model shares: its description, its named quantities and the queries on them."""
