from trilac_daemon.cli.main import main

main()
