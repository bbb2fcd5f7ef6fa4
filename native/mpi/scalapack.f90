! ScaLAPACK and PBLAS in all four types. `letter` is s, d, c or z, and numbers arrive as bytes.
! A submatrix is its local array and `at`: the 1-based row and column, then the descriptor.

! Make a row-major grid of the ranks of a communicator.
subroutine open_grid(comm, rows, columns, context)
  implicit none
  integer, intent(in) :: comm, rows, columns
  integer, intent(out) :: context
  context = comm
  call blacs_gridinit(context, 'R', rows, columns)
end subroutine

subroutine close_grid(context)
  implicit none
  integer, intent(in) :: context
  call blacs_gridexit(context)
end subroutine

! p?geqrf, or p?gerqf if rq is 1. With lwork = -1, ask for the size of the workspace.
subroutine factor(letter, rq, m, n, a, at, tau, work, lwork, info)
  implicit none
  character, intent(in) :: letter
  integer, intent(in) :: rq, m, n, at(11), lwork
  integer(1), intent(inout) :: a(*), tau(*), work(*)
  integer, intent(out) :: info
  external :: psgeqrf, pdgeqrf, pcgeqrf, pzgeqrf, psgerqf, pdgerqf, pcgerqf, pzgerqf
  procedure(), pointer :: routine
  select case (index('sdcz', letter) + 4 * rq)
  case (1); routine => psgeqrf
  case (2); routine => pdgeqrf
  case (3); routine => pcgeqrf
  case (4); routine => pzgeqrf
  case (5); routine => psgerqf
  case (6); routine => pdgerqf
  case (7); routine => pcgerqf
  case default; routine => pzgerqf
  end select
  call routine(m, n, a, at(1), at(2), at(3), tau, work, lwork, info)
end subroutine

! Multiply the m by n matrix C by the k reflectors that `factor` left in A.
subroutine rotate(letter, rq, side, trans, m, n, k, a, at, tau, c, c_at, work, lwork, info)
  implicit none
  character, intent(in) :: letter, side, trans
  integer, intent(in) :: rq, m, n, k, at(11), c_at(11), lwork
  integer(1), intent(inout) :: a(*), tau(*), c(*), work(*)
  integer, intent(out) :: info
  external :: psormqr, pdormqr, pcunmqr, pzunmqr, psormrq, pdormrq, pcunmrq, pzunmrq
  procedure(), pointer :: routine
  select case (index('sdcz', letter) + 4 * rq)
  case (1); routine => psormqr
  case (2); routine => pdormqr
  case (3); routine => pcunmqr
  case (4); routine => pzunmqr
  case (5); routine => psormrq
  case (6); routine => pdormrq
  case (7); routine => pcunmrq
  case default; routine => pzunmrq
  end select
  call routine(side, trans, m, n, k, a, at(1), at(2), at(3), tau, c, c_at(1), c_at(2), c_at(3), &
               work, lwork, info)
end subroutine

! C = alpha inv(op(A)) C, for the upper triangle of A.
subroutine solve(letter, trans, m, n, alpha, a, at, c, c_at)
  implicit none
  character, intent(in) :: letter, trans
  integer, intent(in) :: m, n, at(11), c_at(11)
  integer(1), intent(inout) :: alpha(*), a(*), c(*)
  external :: pstrsm, pdtrsm, pctrsm, pztrsm
  procedure(), pointer :: routine
  select case (letter)
  case ('s'); routine => pstrsm
  case ('d'); routine => pdtrsm
  case ('c'); routine => pctrsm
  case default; routine => pztrsm
  end select
  call routine('L', 'U', trans, 'N', m, n, alpha, a, at(1), at(2), at(3), &
               c, c_at(1), c_at(2), c_at(3))
end subroutine

! C = alpha op(A) B + beta C.
subroutine multiply(letter, trans, m, n, k, alpha, a, at, b, b_at, beta, c, c_at)
  implicit none
  character, intent(in) :: letter, trans
  integer, intent(in) :: m, n, k, at(11), b_at(11), c_at(11)
  integer(1), intent(inout) :: alpha(*), a(*), b(*), beta(*), c(*)
  external :: psgemm, pdgemm, pcgemm, pzgemm
  procedure(), pointer :: routine
  select case (letter)
  case ('s'); routine => psgemm
  case ('d'); routine => pdgemm
  case ('c'); routine => pcgemm
  case default; routine => pzgemm
  end select
  call routine(trans, 'N', m, n, k, alpha, a, at(1), at(2), at(3), b, b_at(1), b_at(2), b_at(3), &
               beta, c, c_at(1), c_at(2), c_at(3))
end subroutine

! C = alpha A + beta C, however the two are aligned.
subroutine add(letter, m, n, alpha, a, at, beta, c, c_at)
  implicit none
  character, intent(in) :: letter
  integer, intent(in) :: m, n, at(11), c_at(11)
  integer(1), intent(inout) :: alpha(*), a(*), beta(*), c(*)
  external :: psgeadd, pdgeadd, pcgeadd, pzgeadd
  procedure(), pointer :: routine
  select case (letter)
  case ('s'); routine => psgeadd
  case ('d'); routine => pdgeadd
  case ('c'); routine => pcgeadd
  case default; routine => pzgeadd
  end select
  call routine('N', m, n, alpha, a, at(1), at(2), at(3), beta, c, c_at(1), c_at(2), c_at(3))
end subroutine
