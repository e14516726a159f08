from spreadmark_service.cli import main

main(prog_name="spreadmark")
