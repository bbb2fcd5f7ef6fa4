"""What a command shows: its reports, its status line, and the escaping of users' text."""
