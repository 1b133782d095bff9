"""A map is a list of layers. A kind describes it once; `printed` draws it for the PDF, and `page` for the page."""
