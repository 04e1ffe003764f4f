"""`python -m qxflow`, the same as `qxflow`."""

from qxflow.cli.main import main

if __name__ == "__main__":
    main()
