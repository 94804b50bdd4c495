"""The command line: parse, call, show. Heavy imports wait inside the commands."""
