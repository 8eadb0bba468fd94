from bayesfish.cli import main

main()
