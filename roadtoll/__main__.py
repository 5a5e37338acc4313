"""`python -m roadtoll`."""

from roadtoll.cli import main

if __name__ == "__main__":
    main()
