"""Data drawn from the model, and the true values behind them."""
