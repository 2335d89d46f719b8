"""What the lowering refuses."""


class Unsupported(NotImplementedError):
    """The function uses a primitive or a type that has no lowering."""


class StaleRead(RuntimeError):
    """The function reads an array after a newer version was written in its place."""
