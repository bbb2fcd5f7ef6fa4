! The program keeps its signal handlers and floating-point state. It is compiled to trap.
program process
  use, intrinsic :: ieee_arithmetic
  use testing
  use hsl_mi28_double
  implicit none
  integer, parameter :: n = 10
  type(mi28_control) :: control
  type(mi28_info) :: info
  type(mi28_keep) :: keep
  type(ieee_round_type) :: rounding
  integer :: ptr(n + 1), row(2*n - 1)
  double precision :: val(2*n - 1), nearest(n), upward(n), huge_ones(n)
  character(80) :: caught, ignored
  logical :: raised(5), halts

  caught = process_status('SigCgt')
  ignored = process_status('SigIgn')
  call tridiagonal(n, 3, ptr, row, val)
  huge_ones = huge(1d0)
  control%unit_error = -1
  call ieee_set_flag(ieee_all, .false.)

  call mi28_factorize(n, ptr, row, val, 1, 1, keep, control, info)
  call mi28_precondition(n, keep, huge_ones, nearest, info) ! overflows
  call mi28_precondition(n, keep, val, nearest, info)
  call ieee_get_flag(ieee_all, raised)
  call check(.not. any(raised), 'no exception is signalling')
  call ieee_get_halting_mode(ieee_overflow, halts)
  call check(halts, 'traps are on again')

  call ieee_set_rounding_mode(ieee_up)
  call mi28_precondition(n, keep, val, upward, info)
  call ieee_get_rounding_mode(rounding)
  call check(rounding == ieee_up .and. all(upward == nearest), 'rounding')

  ! The last eight digits are the standard signals; the C library takes others for its threads.
  call check(caught(9:) == process_tail('SigCgt'), 'handlers')
  call check(ignored(9:) == process_tail('SigIgn'), 'ignored signals')
  call finish()
  stop

contains

  character(80) function process_tail(name)
    character(*), intent(in) :: name
    process_tail = process_status(name)
    process_tail = process_tail(9:)
  end function
end program
