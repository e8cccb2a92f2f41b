"""Markdown extensions that build the manual. They need the extra `docs`, and nothing else imports them."""
