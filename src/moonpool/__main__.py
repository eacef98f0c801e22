"""`python -m moonpool` is the `moonpool` program."""

from moonpool.cli.app import main

main()
