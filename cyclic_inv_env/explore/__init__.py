"""The page of `cyclic-inv explore`, on Dash."""
