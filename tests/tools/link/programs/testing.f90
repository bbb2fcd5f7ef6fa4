module testing
  implicit none
  integer :: passed = 0
contains
  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    !$omp critical (checks)
    if (condition) passed = passed + 1
    if (.not. condition) print '(2a)', 'FAILED: ', what
    !$omp end critical (checks)
  end subroutine

  subroutine finish()
    print '(i0, a)', passed, ' checks passed'
  end subroutine

  subroutine flush_output() bind(c)
    flush (6)
  end subroutine

  ! The lower triangle of the matrix with rows (-1, diagonal, -1).
  subroutine tridiagonal(n, diagonal, ptr, row, val)
    integer, intent(in) :: n, diagonal
    integer, intent(out) :: ptr(n + 1), row(2*n - 1)
    double precision, intent(out) :: val(2*n - 1)
    integer :: k
    ptr = [(2*k - 1, k=1, n), 2*n]
    row = [(k/2 + 1, k=1, 2*n - 1)]
    val = -1
    val(1::2) = diagonal
  end subroutine

  ! Its product with a vector of ones.
  function row_sums(n, diagonal) result(b)
    integer, intent(in) :: n, diagonal
    double precision :: b(n)
    b = diagonal - 2
    b([1, n]) = diagonal - 1
  end function

  ! A line of /proc/self/status, without its name.
  function process_status(name) result(text)
    character(*), intent(in) :: name
    character(80) :: text
    integer :: unit
    open (newunit=unit, file='/proc/self/status', action='read')
    do
      read (unit, '(a)') text
      if (index(text, name//':') == 1) exit
    end do
    close (unit)
    text = text(len(name) + 3:)
  end function

  integer function resident_kilobytes()
    character(80) :: text
    text = process_status('VmRSS')
    read (text, *) resident_kilobytes
  end function
end module
