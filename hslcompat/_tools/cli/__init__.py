"""The `hslcompat` command, and the parts that it shares with the `cxmlcompat` command."""
