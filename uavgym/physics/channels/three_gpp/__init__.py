"""The 3GPP laws for a link between a mast and a flying terminal, and the channels that are made of them."""
