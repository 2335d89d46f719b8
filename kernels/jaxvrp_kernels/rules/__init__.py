"""One file a rule. Each has a twin in jaxvrp/model/rules, which builds it."""
