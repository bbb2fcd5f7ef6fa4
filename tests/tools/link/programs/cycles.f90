! Memory after 1,000 cycles, of which half leave the keep to go out of scope.
program cycles
  use testing
  use hsl_mi35_double
  implicit none
  integer, parameter :: n = 1000
  integer :: ptr(n + 1), row(2*n - 1), k, before
  double precision :: val(2*n - 1)

  call tridiagonal(n, 3, ptr, row, val)
  do k = 1, 1100
    if (k == 101) before = resident_kilobytes()
    call cycle_once(mod(k, 2) == 0)
  end do
  print '(a, i0, a)', 'grew by ', resident_kilobytes() - before, ' kB'
  call check(resident_kilobytes() - before < 1000, 'memory') ! a keep takes 56 kB
  call finish()

contains

  subroutine cycle_once(finalise)
    logical, intent(in) :: finalise
    type(mi35_control) :: control
    type(mi35_info) :: info
    type(mi35_keep) :: keep
    integer :: ptrC(n + 1)
    integer, allocatable :: rowC(:)
    double precision, allocatable :: valC(:)
    double precision :: y(n)
    y = 1
    call mi35_formC(n, n, ptr, row, val, ptrC, rowC, valC, control, info)
    call mi35_factorize(n, n, ptr, row, val, 2, 2, keep, control, info)
    call mi35_precondition(n, keep, y, y, info)
    call check(info%flag == 0, 'a cycle')
    if (finalise) call mi35_finalise(keep, info)
  end subroutine
end program
