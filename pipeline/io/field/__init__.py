"""One reader that turns any provider's files into one clean monthly form."""

from pipeline.io.field.reader import read_field, require_record
from pipeline.io.field.timeline import NoMonthsError

__all__ = ["NoMonthsError", "read_field", "require_record"]
