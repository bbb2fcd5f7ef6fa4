from hslcompat._link.hsl_source import flags as flags
