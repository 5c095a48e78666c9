"""Tables and plots as self-contained HTML. Every text is escaped here."""
