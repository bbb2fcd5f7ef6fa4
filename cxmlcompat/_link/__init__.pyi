from cxmlcompat._link.source import flags as flags
