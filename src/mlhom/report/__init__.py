"""The study for readers: titles, captions, the report's page and the generated parts of the docs."""
