"""The parts of iCalendar (RFC 5545) that say when someone is busy."""
