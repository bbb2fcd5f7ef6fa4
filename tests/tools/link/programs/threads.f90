! Threads start Python together, factorize, share a factor, write messages, and end.
program threads
  use testing
  use omp_lib
  use hsl_mi28_double
  implicit none
  integer, parameter :: n = 200
  type(mi28_keep) :: shared
  integer :: k, round

  open (11, file='log')
  !$omp parallel do num_threads(4) schedule(static, 1)
  do k = 1, 40
    call own_factors(k + 2)
  end do

  call factorize(shared, 3)
  do round = 1, 10
    !$omp parallel do num_threads(2 + 4*mod(round, 2)) schedule(static, 1)
    do k = 1, 60
      ! Odd turns hold the unit while they wait for Python; even ones write to it from Python.
      if (mod(k, 2) == 1) write (11, '(a, l1)') 'solved: ', solves(shared, 3)
      if (mod(k, 2) == 0) call refused()
      call check(solves(shared, 3), 'a shared factor')
    end do
  end do
  call finish()

contains

  recursive subroutine factorize(keep, diagonal)
    type(mi28_keep), intent(inout) :: keep
    integer, intent(in) :: diagonal
    type(mi28_control) :: control
    type(mi28_info) :: info
    integer :: ptr(n + 1), row(2*n - 1)
    double precision :: val(2*n - 1)
    control%unit_error = 11
    call tridiagonal(n, diagonal, ptr, row, val)
    call mi28_factorize(n, ptr, row, val, 1, 1, keep, control, info)
  end subroutine

  recursive logical function solves(keep, diagonal)
    type(mi28_keep), intent(in) :: keep
    integer, intent(in) :: diagonal
    type(mi28_info) :: info
    double precision :: y(n)
    call mi28_precondition(n, keep, row_sums(n, diagonal), y, info)
    solves = info%flag == 0 .and. all(abs(y - 1) < 1d-12)
  end function

  recursive subroutine refused()
    type(mi28_info) :: info
    double precision :: y(1)
    y = 0
    call mi28_precondition(n, shared, y, y, info)
    call check(info%flag < 0, 'a flag of its own')
  end subroutine

  recursive subroutine own_factors(diagonal)
    integer, intent(in) :: diagonal
    type(mi28_keep) :: keep
    integer :: ptr(n + 1), row(2*n - 1), ip(100), iw(2*n), ierror
    double precision :: au(2*n - 1), x(n), rp(100), rw(1)
    call tridiagonal(n, diagonal, ptr, row, au) ! the same as its profile
    x = row_sums(n, diagonal)
    ip = 0
    ip(3) = 2*n
    if (mod(diagonal, 2) == 0) call factorize(keep, diagonal)
    call dsskyd(n, au, ptr, 2*n - 1, x, n, 1, ip, rp, iw, rw, ierror)
    if (mod(diagonal, 2) == 1) call factorize(keep, diagonal)
    call check(ierror == 0 .and. all(abs(x - 1) < 1d-12), 'a skyline of its own')
    call check(solves(keep, diagonal), 'a keep of its own')
  end subroutine
end program
