"""Which service transformer each meter is on."""
