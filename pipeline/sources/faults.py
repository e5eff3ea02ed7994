"""The ways in which a provider fails. Each message is a clause that `fetch` sets in a sentence for the user."""


class ProviderError(Exception):
    """A failure that asking again at once will not mend."""


class NotPublishedError(ProviderError):
    """The provider has no such file."""


class RefusedError(ProviderError):
    """The server is there, but has refused one file, or has failed to send it at every try."""


class PassingError(ProviderError):
    """A failure worth another try, such as a cut connection or a busy server."""


class UnreachedError(PassingError):
    """No connection to the server has been made yet, as when there is no network."""


class TooSlowError(PassingError):
    """A reply trickled in, and was broken off at its deadline."""


class TooManyRequestsError(PassingError):
    """The server is there, and has asked for a pause (HTTP 429)."""


class BadFileError(PassingError):
    """The provider answered, but not with the data."""


class DamagedError(BadFileError):
    """A data file is cut short or garbled, as it is while the provider writes it. An empty file or a page is not."""
