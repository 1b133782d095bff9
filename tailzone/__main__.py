import sys

from tailzone.cli import main

if __name__ == "__main__":
    sys.exit(main())
