"""The mechanisms that come with Rolecall, each a table of rules."""
