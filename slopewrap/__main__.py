from slopewrap.cli.main import main

main()
