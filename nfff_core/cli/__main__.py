from nfff_core.cli import main

main()
