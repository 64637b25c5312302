"""What `embalse.settle` and `embalse.connect` are made of. Only those names are public."""
