"""The depth-of-processing paradigm of Nicolae's thesis (2019), section 5.2.1, with words."""
