from slopewrap.api.cli import main

main()
