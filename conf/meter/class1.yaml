accuracy_class: 1.0  # 3σ of the noise, in percent of nominal
