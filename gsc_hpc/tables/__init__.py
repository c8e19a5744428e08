"""Networks in, results out: the schema, the readers and the writers."""
