"""Points inside a shape, such as a face's."""
