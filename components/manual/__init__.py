"""The manual as a site. The dashboard serves it for Help, and `make docs` writes it to a folder."""
