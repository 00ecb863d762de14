_target_: harness.estimators.clustering.Clustering
