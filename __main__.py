"""This module makes `python -m dustledger` run the command line."""

from .cli.main import main

# The processes of `serve` import this module too.
if __name__ == "__main__":
    main()
