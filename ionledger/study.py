"""The Python interface."""


class Study:
    pass
