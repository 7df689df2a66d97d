"""scikit-learn estimators that turn trials into class probabilities, one file a method."""
