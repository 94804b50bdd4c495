"""This package builds the synthetic training lab that `dustledger demo` serves."""
