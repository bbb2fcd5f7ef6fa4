"""The command and the link library, with the parts that `cxmlcompat` shares."""
