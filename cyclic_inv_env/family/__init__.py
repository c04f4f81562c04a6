"""Many shops behind one observation and one action space."""
