"""One module for each paradigm: how hops and markers become messages."""
