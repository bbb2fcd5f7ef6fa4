! The Fortran skyline kernel: the twin of cxmlcompat/_kernels, with the same calls and factors.
!
! It is one unit of compilation, so that small procedures are inlined across modules. The build
! defines MEDIUM and WIDE: the wider panels, of which four rows must stay in registers.

#include "lines.f90"
#include "pivots.f90"
#include "tiles.f90"
#include "packing.f90"

module skyline_narrow
  use skyline_packing
  use skyline_pivots
  use skyline_tiles
  implicit none
  integer(ip), parameter :: w = lanes
#include "panels.inc"
end module

module skyline_medium
  use skyline_packing
  use skyline_pivots
  use skyline_tiles
  implicit none
  integer(ip), parameter :: w = MEDIUM
#include "panels.inc"
end module

module skyline_wide
  use skyline_packing
  use skyline_pivots
  use skyline_tiles
  implicit none
  integer(ip), parameter :: w = WIDE
#include "panels.inc"
end module

#include "factor.f90"
#include "solve.f90"

subroutine skyline_survey(ptr, words, layout, n, bad, tallest, squares, checksum)
  use skyline_lines
  implicit none
  integer(int32), intent(in), target :: ptr(*)
  integer(ip), intent(in) :: words, layout, n
  integer(ip), intent(out) :: bad, tallest, checksum
  real(dp), intent(out) :: squares
  type(triangle) :: t
  integer(ip) :: shift, halve, j, before, after, height

  t = profile_of(ptr, words, layout, n)
  shift = merge(1, 0, layout == diagonal_out)
  halve = merge(1, 0, layout > diagonal_out)
  tallest = 0
  squares = 0
  checksum = 0
  do bad = 1, shift + 1
    if (pointer_at(t, bad - 1) /= bad) return
  end do
  before = shift + 1
  do j = 1, n - 1
    after = pointer_at(t, j + shift)
    if (after <= before) exit
    height = shiftr(after - before - 1, halve)
    if (height > j .or. iand(after - before - 1, halve) /= 0) exit
    tallest = max(tallest, height)
    squares = squares + real(height, dp)**2
    checksum = iand(31*checksum + height, 2_ip**30 - 1)
    before = after
  end do
  bad = merge(j + shift + 1, 0_ip, j < n)
end subroutine

subroutine skyline_all_finite(values, length, finite)
  use skyline_lines
  implicit none
  real(dp), intent(in) :: values(*)
  integer(ip), intent(in) :: length
  logical, intent(out) :: finite

  finite = is_finite(values, length)
end subroutine

subroutine skyline_factor(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, symmetric, begin, &
                          policy, pivoting, state, work, room, worker, workers)
  use skyline_factorization
  use skyline_lines
  use skyline_pivots
  implicit none
  real(dp), intent(inout), target :: au(*), al(*), pivoting(3), work(0:*)
  integer(int32), intent(in), target :: pu(*), pl(*)
  integer(ip), intent(in) :: upper_layout, lower_layout, n, wu, wl, begin, policy, room
  integer(ip), intent(in) :: worker, workers
  integer(ip), intent(inout), target :: state(3)
  logical, intent(in) :: symmetric

  call factor(triangle_of(au, pu, wu, upper_layout, n), triangle_of(al, pl, wl, lower_layout, n), &
              symmetric, begin, n, control(policy, pivoting, state), &
              work(misalignment(work)), room - lanes, worker, workers)
end subroutine

subroutine skyline_solve(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, transposed, x, &
                         stride, vectors, work, room, done)
  use skyline_lines
  use skyline_solution
  implicit none
  real(dp), intent(in), target :: au(*), al(*)
  integer(int32), intent(in), target :: pu(*), pl(*)
  integer(ip), intent(in) :: upper_layout, lower_layout, n, wu, wl, stride, vectors, room
  logical, intent(in) :: transposed
  real(dp), intent(inout) :: x(*), work(0:*)
  integer(ip), intent(out) :: done
  type(triangle) :: upper, lower

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  done = solve(merge(upper, lower, transposed), upper, merge(lower, upper, transposed), n, x, &
               stride, vectors, work(misalignment(work)), room - lanes)
end subroutine

subroutine skyline_multiply(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, transposed, x, &
                            vectors, y, magnitude)
  use skyline_lines
  implicit none
  real(dp), intent(in), target :: au(*), al(*)
  integer(int32), intent(in), target :: pu(*), pl(*)
  integer(ip), intent(in) :: upper_layout, lower_layout, n, wu, wl, vectors
  logical, intent(in) :: transposed
  real(dp), intent(in) :: x(0:*)
  real(dp), intent(inout) :: y(0:*), magnitude(0:*)
  type(triangle) :: upper, lower, across, down
  integer(ip) :: j, vector, origin, at
  real(dp) :: term

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  across = merge(upper, lower, transposed)
  down = merge(lower, upper, transposed)
  do j = 0, n - 1
    do vector = 0, vectors - 1
      origin = vector*n - lowest(upper%step, 0_ip, n)
      at = origin + upper%step*j
      term = diagonal_of(upper, j)*x(at)
      y(at) = y(at) + term
      magnitude(at) = magnitude(at) + abs(term)
      call multiply_line(across, down, j, origin, x, y, magnitude)
    end do
  end do
end subroutine
