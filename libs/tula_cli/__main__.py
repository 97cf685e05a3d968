from tula_cli.main import main

main(prog_name="tula")
