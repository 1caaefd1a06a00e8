"""Linear, reliability, shrinkage and minimax estimators."""
