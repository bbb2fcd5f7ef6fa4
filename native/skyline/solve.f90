! Solving with the factors L D U.
!
! A single vector is held in aligned blocks of eight, which each line meets whole. Where lines run
! backwards in memory each block is reversed: entry k is then at ieor(k, 7).
module skyline_solution
  use skyline_lines
  use skyline_slim, only: solve_slim => solve_panel
  use skyline_wide, only: solve_wide => solve_panel
  implicit none
  private
  public :: factors, solved

  type :: factors
    type(triangle) :: upper, lower
    integer(ip) :: n
    integer(ip) :: width  ! the vectors that are solved for together
  end type

  integer(ip), parameter :: short = 12  ! the height under which a line is taken entry by entry

contains

  ! The product of y with entries top..last-1 of a line; `last` is a multiple of 8.
  real(dp) function line_product(v, origin, step, top, last, y) result(total)
    real(dp), intent(in) :: v(0:*), y(0:*)
    integer(ip), value :: origin, step, top, last
    real(dp) :: sums(0:lanes - 1)
    integer(ip) :: k, l, at, flip

    flip = merge(0_ip, lanes - 1, step > 0)
    k = iand(top, -lanes)
    at = origin + lowest(step, k, k + lanes)
    !$omp simd
    do l = 0, lanes - 1
      sums(l) = 0
      if (k + ieor(l, flip) >= top) sums(l) = v(at + l)
      sums(l) = sums(l)*y(k + l)
    end do
    do k = iand(top, -lanes) + lanes, last - 1, lanes
      at = at + step*lanes
      !$omp simd
      do l = 0, lanes - 1
        sums(l) = sums(l) + v(at + l)*y(k + l)
      end do
    end do
    sums(0:3) = sums(0:3) + sums(4:7)
    total = (sums(0) + sums(2)) + (sums(1) + sums(3))
  end function

  ! Subtract from z a multiple of entries top..last-1 of a line; `last` is a multiple of 8.
  subroutine subtract_line(v, origin, step, top, last, scale, z)
    real(dp), intent(in) :: v(0:*)
    integer(ip), value :: origin, step, top, last
    real(dp), value :: scale
    real(dp), intent(inout) :: z(0:*)
    real(dp) :: entry
    integer(ip) :: k, l, at, flip

    flip = merge(0_ip, lanes - 1, step > 0)
    at = origin + lowest(step, last - lanes, last)
    do k = last - lanes, iand(top, -lanes) + lanes, -lanes
      !$omp simd
      do l = 0, lanes - 1
        z(k + l) = z(k + l) - scale*v(at + l)
      end do
      at = at - step*lanes
    end do
    k = iand(top, -lanes)
    !$omp simd private(entry)
    do l = 0, lanes - 1
      entry = 0
      if (k + ieor(l, flip) >= top) entry = v(at + l)
      z(k + l) = z(k + l) - scale*entry
    end do
  end subroutine

  ! Solve with L for x, into y, and put the result over D in z.
  subroutine forward_vector(lower, upper, n, x, y, z)
    type(triangle), intent(in) :: lower, upper
    integer(ip), value :: n
    real(dp), intent(in) :: x(0:n - 1)
    real(dp), intent(inout) :: y(0:*), z(0:*)
    integer(ip) :: flip, i, j, k, origin, top
    real(dp) :: value

    flip = merge(0_ip, lanes - 1, lower%step > 0)
    do j = 0, n - 1
      call span(lower, j, origin, top)
      i = merge(top, iand(j, -lanes), j - top < short)
      value = x(j)
      if (top < i) value = value - line_product(lower%values, origin, lower%step, top, i, y)
      do k = max(top, i), j - 1
        value = value - lower%values(origin + lower%step*k)*y(ieor(k, flip))
      end do
      y(ieor(j, flip)) = value
      z(ieor(j, flip)) = value*inverse_pivot(upper, j)
    end do
  end subroutine

  ! Solve with U for z, which is spoiled, into y in the natural order.
  subroutine backward_vector(upper, n, z, y)
    type(triangle), intent(in) :: upper
    integer(ip), value :: n
    real(dp), intent(inout) :: z(0:*), y(0:*)
    integer(ip) :: flip, i, j, k, origin, top
    real(dp) :: value

    flip = merge(0_ip, lanes - 1, upper%step > 0)
    do j = n - 1, 0, -1
      call span(upper, j, origin, top)
      i = merge(top, iand(j, -lanes), j - top < short)
      value = z(ieor(j, flip))
      y(j) = value
      do k = j - 1, max(top, i), -1
        z(ieor(k, flip)) = z(ieor(k, flip)) - value*upper%values(origin + upper%step*k)
      end do
      if (top < i) call subtract_line(upper%values, origin, upper%step, top, i, value, z)
    end do
  end subroutine

  ! Overwrite up to f%width vectors with solutions, if those are finite or `always`; tell whether.
  logical function solved(f, transposed, x, stride, vectors, work, always)
    type(factors), intent(in) :: f
    logical, value :: transposed, always
    integer(ip), value :: stride, vectors
    real(dp), intent(inout) :: x(0:*), work(0:*)
    type(triangle) :: left, right
    integer(ip) :: count, padded

    left = merge(f%upper, f%lower, transposed)
    right = merge(f%lower, f%upper, transposed)
    count = min(vectors, f%width)
    if (f%width == 1) then
      padded = iand(f%n + lanes - 1, -lanes)
      call forward_vector(left, f%upper, f%n, x, work(0), work(padded))
      call backward_vector(right, f%n, work(padded), work(0))
      solved = is_finite(work, f%n) .or. always
      if (solved) x(:f%n - 1) = work(:f%n - 1)
    else if (f%width == lanes) then
      solved = solve_slim(left, f%upper, right, f%n, x, stride, count, work, always)
    else
      solved = solve_wide(left, f%upper, right, f%n, x, stride, count, work, always)
    end if
  end function

end module
