"""`python -m rolecall.deploy` is the rolecall command."""

from rolecall.deploy.cli.main import main

main()
