"""What a given policy costs, exactly or by simulation."""
