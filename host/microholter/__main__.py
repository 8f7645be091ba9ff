import sys

from microholter.cli import main

if __name__ == "__main__":
    sys.exit(main())
