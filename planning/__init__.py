"""Planning a measurement: the calculations of `calc`, put together under a method."""
