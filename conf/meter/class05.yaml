accuracy_class: 0.5  # 3σ of the noise, in percent of nominal
