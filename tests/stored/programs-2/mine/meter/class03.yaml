accuracy_class: 0.3
