import sys

from vaforge.cli import main

sys.exit(main())
