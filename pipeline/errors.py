"""The one error that users are meant to read."""


class InputError(ValueError):
    """A fault in a file, a setting or a provider that the user can mend.

    The message names the file, the cause and the remedy. Commands print it without a traceback.
    """
