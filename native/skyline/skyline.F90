! The Fortran skyline kernel: the twin of cxmlcompat/_kernels, with the same calls and factors.
!
! It is one unit of compilation, so that small procedures are inlined across modules. The build
! defines MEDIUM and WIDE: the wider panels, of which four rows must stay in registers.

#include "lines.f90"
#include "pivots.f90"
#include "tiles.f90"
#include "packing.f90"

module skyline_slim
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

module skyline_reach_4
  use skyline_lines
  use skyline_pivots
  implicit none
  integer(ip), parameter :: reach = 4
#include "narrow.inc"
end module

module skyline_reach_12
  use skyline_lines
  use skyline_pivots
  implicit none
  integer(ip), parameter :: reach = 12
#include "narrow.inc"
end module

module skyline_reach_24
  use skyline_lines
  use skyline_pivots
  implicit none
  integer(ip), parameter :: reach = 24
#include "narrow.inc"
end module

#include "factor.f90"
#include "solve.f90"
#include "estimate.f90"
#include "refine.f90"

subroutine skyline_register_lanes(count)
  use skyline_lines
  implicit none
  integer(ip), intent(out) :: count

  count = merge(8, 4, WIDE > lanes)
end subroutine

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

subroutine skyline_factor_narrow(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                                 symmetric, policy, pivoting, state, reach)
  use skyline_lines
  use skyline_pivots
  use skyline_reach_4, only: factor_4 => factor_band
  use skyline_reach_12, only: factor_12 => factor_band
  use skyline_reach_24, only: factor_24 => factor_band
  implicit none
#include "triangles.inc"
  logical, intent(in) :: symmetric
  integer(ip), intent(in) :: policy, reach
  real(dp), intent(inout), target :: pivoting(3)
  integer(ip), intent(inout), target :: state(5)
  type(control) :: c

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  c = control(policy, pivoting, state)
  if (reach == 4) call publish(c, finished, factor_4(upper, lower, symmetric, state(finished), n, c))
  if (reach == 12) call publish(c, finished, factor_12(upper, lower, symmetric, state(finished), n, c))
  if (reach == 24) call publish(c, finished, factor_24(upper, lower, symmetric, state(finished), n, c))
end subroutine

subroutine skyline_factor_by_panels(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                                    symmetric, begin, policy, pivoting, state, work, room, width)
  use skyline_factorization
  use skyline_lines
  use skyline_pivots
  implicit none
#include "triangles.inc"
  logical, intent(in) :: symmetric
  integer(ip), intent(in) :: begin, policy, room, width
  real(dp), intent(inout), target :: pivoting(3), work(0:*)
  integer(ip), intent(inout), target :: state(5)

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  call factor(upper, lower, symmetric, begin, n, control(policy, pivoting, state), &
              work(misalignment(work)), room - lanes, width)
end subroutine

subroutine skyline_solve(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                         transposed, x, stride, count, work, width, done)
  use skyline_lines
  use skyline_solution
  implicit none
#include "triangles.inc"
  logical, intent(in) :: transposed
  integer(ip), intent(in) :: stride, count, width
  real(dp), intent(inout) :: x(0:*), work(0:*)
  integer(ip), intent(out) :: done

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  do done = 0, count - 1, width
    if (.not. solved(factors(upper, lower, n, width), transposed, x(done*stride), stride, &
                     count - done, work(misalignment(work)), .false.)) return
  end do
  done = count
end subroutine

subroutine skyline_largest_sum(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                               transposed, work, largest)
  use skyline_estimation
  use skyline_lines
  implicit none
#include "triangles.inc"
  logical, intent(in) :: transposed
  real(dp), intent(out) :: work(n), largest

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  largest = largest_sum(upper, merge(upper, lower, transposed), merge(lower, upper, transposed), n, work)
end subroutine

subroutine skyline_estimate(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                            transposed, left, nl, right, nr, norms, count, vectors, work, halt, width)
  use skyline_estimation
  use skyline_lines
  use skyline_solution
  implicit none
#include "triangles.inc"
  logical, intent(in) :: transposed
  integer(ip), intent(in) :: nl, nr, count, width
  real(dp), intent(in) :: left(n, nl/n), right(n, nr/n)
  real(dp), intent(out) :: norms(count), vectors(n*width, 2), work(0:*)
  integer(ip), volatile :: halt
  integer(ip) :: first, last

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  do first = 1, count, width
    if (halt /= 0) return
    last = min(first + width - 1, count)
    call estimate(factors(upper, lower, n, width), transposed, left(:, first:min(last, nl/n)), &
                  right(:, first:min(last, nr/n)), norms(first:last), vectors(:, 1), vectors(:, 2), &
                  work(misalignment(work)), halt)
  end do
end subroutine

subroutine skyline_refine(au, pu, upper_layout, al, pl, lower_layout, n, wu, wl, &
                          transposed, mu, ml, itmax, fresh, b, stride, x, slack, figures, count, &
                          vectors, work, halt, width, finite)
  use skyline_lines
  use skyline_refinement
  use skyline_solution
  implicit none
#include "triangles.inc"
  logical, intent(in) :: transposed, fresh
  integer(ip), intent(in) :: itmax, stride, count, width
  real(dp), intent(in), target :: mu(*), ml(*), b(stride, *)
  real(dp), intent(inout) :: x(n, count)
  real(dp), intent(out) :: slack(n, count), figures(count, 3), vectors(*), work(0:*)
  integer(ip), volatile :: halt
  logical, intent(out) :: finite
  type(product) :: a
  integer(ip) :: first, last
  real(dp) :: terms

  upper = triangle_of(au, pu, wu, upper_layout, n)
  lower = triangle_of(al, pl, wl, lower_layout, n)
  a%upper = triangle_of(mu, pu, wu, upper_layout, n)
  a%across = merge(a%upper, triangle_of(ml, pl, wl, lower_layout, n), transposed)
  a%down = merge(triangle_of(ml, pl, wl, lower_layout, n), a%upper, transposed)
  terms = most_terms(a, n, vectors)
  do first = 1, count, width
    last = min(first + width - 1, count)
    finite = refined(a, factors(upper, lower, n, width), transposed, terms, itmax, fresh, &
                     b(1, first), stride, x(1, first), slack(1, first), figures(first:last, 1), &
                     figures(first:last, 2), vectors, work(misalignment(work)), halt)
    if (.not. finite) return
  end do
  figures(:, 3) = maxval(abs(x), 1)
end subroutine
