"""One module for each instrument's layout, with `matches(head)` and `read(path, file)`."""

from vaforge.data.instruments import (
    easyexpert,
    keithley_buffer,
    keysight_scope,
    kickstart,
    ltspice,
    rigol_dho,
    rigol_scope,
    tektronix_mso,
    tektronix_scope,
)

LAYOUTS = (
    easyexpert,
    keithley_buffer,
    keysight_scope,
    kickstart,
    ltspice,
    rigol_dho,
    rigol_scope,
    tektronix_scope,
    tektronix_mso,
)
