"""The likelihood of one section: the series, the terms of their covariance, and its fit."""
