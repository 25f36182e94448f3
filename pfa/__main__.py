from pfa.cli import main

main()
