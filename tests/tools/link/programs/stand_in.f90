! A library with one module and one wrong default, tau1. It lacks limit_C, keep%w, mi35_formC and
! every optional argument. Its routines just set a flag, but for three faults in mi35_factorize.
module hsl_mi35_double
  implicit none
  integer, parameter :: wp = kind(1d0), long = selected_int_kind(18)
  type mi35_control
    real(wp) :: alpha = 0, lowalpha = 0.001, shift_factor = 2, shift_factor2 = 4, small = 1d-20
    real(wp) :: tau1 = 0.01_wp, tau2 = 0.0001
    integer :: iorder = 6, iscale = 1, limit_rowA = -1, limit_colC = -1, maxshift = 3
    integer :: unit_error = 6, unit_warning = 6
    logical :: rrt = .false.
  end type
  type mi35_info
    real(wp) :: avlenC = 0, profile_before = 0, profile_after = 0, alpha = 0
    integer :: band_after = 0, band_before = 0, dup = 0, flag = 0, flag61 = 0, flag64 = 0
    integer :: flag68 = 0, flag77 = 0, maxlen = 0, maxlenC = 0, nrestart = 0, nshift = 0
    integer :: nnz_C = 0, nzero = 0, nzero_weight = 0, oor = 0, stat = 0
    integer(long) :: size_r = 0
  end type
  type mi35_keep
    integer(long), allocatable :: fact_ptr(:)
    integer, allocatable :: fact_row(:), invp(:), perm(:)
    real(wp), allocatable :: fact_val(:), scale(:)
  end type
contains
  subroutine mi35_check_matrix(m, n, ptr, row, val, control, info)
    integer :: m, n, ptr(:), row(:)
    real(wp) :: val(:)
    type(mi35_control) :: control
    type(mi35_info) :: info
    info%flag = -29
  end subroutine

  subroutine mi35_factorize(m, n, ptr, row, val, lsize, rsize, keep, control, info)
    integer :: m, n, ptr(:), row(:), lsize, rsize
    real(wp) :: val(:)
    type(mi35_keep) :: keep
    type(mi35_control) :: control
    type(mi35_info) :: info
    if (row(1) == 0) call abort()
    if (val(1) /= val(1)) call sleep(100)
    if (size(row) < size(val)) error stop 'row is short'
    info%flag = -29
  end subroutine

  subroutine mi35_factorizeC(n, ptr, row, val, lsize, rsize, keep, control, info)
    integer :: n, ptr(:), row(:), lsize, rsize
    real(wp) :: val(:)
    type(mi35_keep) :: keep
    type(mi35_control) :: control
    type(mi35_info) :: info
    info%flag = -29
  end subroutine

  subroutine mi35_precondition(n, keep, z, y, info)
    integer :: n
    type(mi35_keep) :: keep
    real(wp) :: z(:), y(:)
    type(mi35_info) :: info
    info%flag = -29
  end subroutine

  subroutine mi35_finalise(keep, info)
    type(mi35_keep) :: keep
    type(mi35_info) :: info
    info%flag = -29
  end subroutine
end module
