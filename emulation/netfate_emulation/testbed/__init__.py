"""The code that runs inside the sandbox. It knows nodes and links by number, so no user's text reaches a program."""
