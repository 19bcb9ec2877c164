"""The studies of Frommlet and Nuel, rerun through the public API. `make paper` runs them."""
