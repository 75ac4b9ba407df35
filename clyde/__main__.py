import sys

from clyde.cli import main

sys.exit(main())
