accuracy_class: 0.1  # 3σ of the noise, in percent of nominal
