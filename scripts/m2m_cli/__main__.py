from m2m_cli.app import main

main()
