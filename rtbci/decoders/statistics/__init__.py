"""Whether features and scores tell the classes apart, and what may be claimed from them."""
