from embalse_cli.app import main

main()
