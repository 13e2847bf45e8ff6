import sys

from debenture.cli import main

sys.exit(main())
