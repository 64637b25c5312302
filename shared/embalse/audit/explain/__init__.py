"""How a result or an entry was made, down to its facts."""
