accuracy_class: 0.2  # 3σ of the noise, in percent of nominal
