"""The `cxmlcompat` command."""
