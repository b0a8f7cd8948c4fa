from hotscan.cli import main

main()
