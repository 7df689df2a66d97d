"""From a recording session to a model: paradigm, training, evaluation and report."""
