from hotscan.commands.cli import main

main()
