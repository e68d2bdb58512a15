"""The figures. Each is a function from a saved `Result` to a Matplotlib figure."""
