# The public names. Type checkers read this file, and so does the lazy loader in `__init__.py`.

from ._kernels.choice import backend as backend, set_backend as set_backend
from .errors import IError as IError
from .params import IParam as IParam, RParam as RParam
from .storage import Skyline as Skyline
from .symmetric import (
    DSSKYC as DSSKYC,
    DSSKYD as DSSKYD,
    DSSKYF as DSSKYF,
    DSSKYN as DSSKYN,
    DSSKYR as DSSKYR,
    DSSKYS as DSSKYS,
    DSSKYX as DSSKYX,
    dsskyc as dsskyc,
    dsskyd as dsskyd,
    dsskyf as dsskyf,
    dsskyn as dsskyn,
    dsskyr as dsskyr,
    dsskys as dsskys,
    dsskyx as dsskyx,
)
from .unsymmetric import (
    DUSKYC as DUSKYC,
    DUSKYD as DUSKYD,
    DUSKYF as DUSKYF,
    DUSKYN as DUSKYN,
    DUSKYR as DUSKYR,
    DUSKYS as DUSKYS,
    DUSKYX as DUSKYX,
    duskyc as duskyc,
    duskyd as duskyd,
    duskyf as duskyf,
    duskyn as duskyn,
    duskyr as duskyr,
    duskys as duskys,
    duskyx as duskyx,
)
