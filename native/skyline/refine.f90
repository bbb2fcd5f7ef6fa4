! Iterative refinement, as cxmlcompat/_kernels/refine.py.
module skyline_refinement
  use skyline_lines
  use skyline_solution
  implicit none
  private
  public :: product, most_terms, refined

  ! The upper triangle, which has the diagonal; and those with the rows and the columns.
  type :: product
    type(triangle) :: upper, across, down
  end type

  real(dp), parameter :: roundoff = epsilon(1.0_dp)/2

contains

  ! Set y = A x and magnitude = |A| |x|, for vectors that run in the direction of the lines.
  subroutine multiply(a, n, x, y, magnitude)
    type(product), intent(in) :: a
    integer(ip), value :: n
    real(dp), intent(in) :: x(merge(0_ip, 1 - n, a%upper%step > 0):*)
    real(dp), intent(out), dimension(merge(0_ip, 1 - n, a%upper%step > 0):*) :: y, magnitude
    integer(ip) :: step, j, k, line, top, low
    real(dp) :: term, total, bound

    step = a%upper%step
    do j = 0, n - 1
      total = diagonal_of(a%upper, j)*x(step*j)
      bound = abs(total)
      call span(a%across, j, line, top)
      low = lowest(step, top, j)
      !$omp simd private(term) reduction(+:total, bound)
      do k = low, low + j - top - 1
        term = a%across%values(line + k)*x(k)
        total = total + term
        bound = bound + abs(term)
      end do
      y(step*j) = total
      magnitude(step*j) = bound
      call span(a%down, j, line, top)
      low = lowest(step, top, j)
      !$omp simd private(term)
      do k = low, low + j - top - 1
        term = a%down%values(line + k)*x(step*j)
        y(k) = y(k) + term
        magnitude(k) = magnitude(k) + abs(term)
      end do
    end do
  end subroutine

  ! The most terms in a component of b - A x, taking the whole profile as non-zero.
  real(dp) function most_terms(a, n, starts)
    type(product), intent(in) :: a
    integer(ip), value :: n
    real(dp), intent(out) :: starts(0:n - 1)
    integer(ip) :: j, origin, top
    real(dp) :: begun

    starts = 0
    do j = 0, n - 1
      call span(a%down, j, origin, top)
      starts(top) = starts(top) + 1
    end do
    most_terms = 0
    begun = 0
    do j = 0, n - 1
      begun = begun + starts(j)
      call span(a%across, j, origin, top)
      most_terms = max(most_terms, begun - top + 1)
    end do
  end function

  ! max |r| / (|A| |x| + |b|), or NaN. The residual r and the slack are written too.
  real(dp) function backward_error(a, n, terms, b, x, r, slack, scratch) result(error)
    type(product), intent(in) :: a
    integer(ip), value :: n
    real(dp), intent(in) :: terms, b(n), x(n)
    real(dp), intent(out) :: r(n), slack(n), scratch(n, 3)
    integer(ip) :: origin, k, at
    real(dp) :: scale, floor, ratio, flaws

    origin = merge(0_ip, n + 1, a%upper%step > 0)
    scratch(origin + a%upper%step:origin + a%upper%step*n:a%upper%step, 1) = x
    call multiply(a, n, scratch(1, 1), scratch(1, 2), scratch(1, 3))
    error = 0
    flaws = 0
    do k = 1, n
      at = origin + a%upper%step*k
      r(k) = b(k) - scratch(at, 2)
      scale = abs(b(k)) + scratch(at, 3)
      ! A row whose terms may have underflowed is allowed their worth in absolute error.
      floor = merge(0.0_dp, terms*tiny(x), scale > terms*tiny(x)/roundoff)
      slack(k) = abs(r(k)) + terms*roundoff*scale + floor
      ratio = abs(r(k))/(scale + floor)
      error = max(error, ratio)
      flaws = flaws + 0*ratio
    end do
    error = error + flaws
  end function

  ! Improve a group of solutions, and tell whether all are finite.
  logical function refined(a, f, transposed, terms, itmax, fresh, b, stride, x, slack, berr, steps, &
                           scratch, work, halt)
    type(product), intent(in) :: a
    type(factors), intent(in) :: f
    logical, value :: transposed, fresh
    integer(ip), value :: itmax, stride
    real(dp), intent(in) :: terms, b(stride, *)
    real(dp), intent(out) :: berr(:), steps(:), slack(f%n, size(berr)), scratch(f%n, 3 + size(berr))
    real(dp), intent(inout) :: x(f%n, size(berr)), work(*)
    integer(ip), volatile :: halt
    integer(ip) :: count, step, c
    real(dp) :: error

    count = size(berr)
    refined = .false.
    if (fresh) then
      x = b(:f%n, :count)
      if (solved(f, transposed, x, f%n, count, work, .true.)) continue
    end if
    berr = huge(berr)
    steps = 0
    do step = 0, itmax
      do c = 1, count
        if (halt /= 0) return
        if (steps(c) < step) cycle
        error = backward_error(a, f%n, terms, b(1, c), x(:, c), scratch(:, 3 + c), slack(:, c), scratch)
        if (.not. error <= huge(error)) return
        if (step < itmax .and. error > roundoff .and. error <= berr(c)/2) steps(c) = step + 1
        berr(c) = error
      end do
      if (all(steps <= step)) exit
      if (solved(f, transposed, scratch(1, 4), f%n, count, work, .true.)) continue
      do c = 1, count
        if (steps(c) > step) x(:, c) = x(:, c) + scratch(:, 3 + c)
      end do
    end do
    refined = .true.
  end function

end module
