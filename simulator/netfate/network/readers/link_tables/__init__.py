"""Tables of links, as operators and their tools write them."""
