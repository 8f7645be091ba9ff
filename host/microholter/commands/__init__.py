"""One module a subcommand, with SUMMARY, EXAMPLES, add_arguments(parser) and run(args).

Every module is imported for `holter --help`, so each imports numpy and the like inside `run`.
"""
