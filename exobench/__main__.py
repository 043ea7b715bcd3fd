from exobench.cli.main import main

main()
