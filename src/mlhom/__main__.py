from mlhom.cli import main

main()
