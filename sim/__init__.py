"""The two simulators and their estimators."""
