from jaxvrp.cli.main import run

run()
