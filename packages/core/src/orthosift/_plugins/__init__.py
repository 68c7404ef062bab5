"""The extension points: the hooks, the protocols behind them, and finding what is installed."""
