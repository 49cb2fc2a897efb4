"""Exceptions that mean "the input is wrong", as opposed to "the program is"."""


class InputError(ValueError):
    """A user's mistake. The message is one line that names the cause and, if there is one, the remedy."""


class UnsupportedModelError(InputError):
    """The model is sound, but it is not a linear program."""


class InputWarning(UserWarning):
    """Something in the input was left out or overridden, which the user may not have meant. Work goes on."""
