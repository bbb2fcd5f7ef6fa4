! The norm of a matrix, and an estimate of that of its inverse, as cxmlcompat/_kernels/estimate.py.
module skyline_estimation
  use skyline_lines
  use skyline_solution
  implicit none
  private
  public :: largest_sum, estimate

  integer, parameter :: climbs = 4  ! the most moves to another vertex
  integer(ip), parameter :: centre = 0, at_top = -1  ! for a vertex, before the climb and after it
  real(dp), parameter :: infinity = transfer(shiftl(2047_ip, 52), 1.0_dp)

contains

  ! The greatest sum of magnitudes in a row, whose parts lie in `across` and `down`.
  real(dp) function largest_sum(upper, across, down, n, sums)
    type(triangle), intent(in) :: upper, across, down
    integer(ip), value :: n
    real(dp), intent(out) :: sums(0:n - 1)
    integer(ip) :: origin, j, k, line, top, low
    real(dp) :: total

    origin = -lowest(upper%step, 0_ip, n)  ! The sums run in the direction of the lines.
    do j = 0, n - 1
      call span(across, j, line, top)
      low = lowest(upper%step, top, j)
      total = abs(diagonal_of(upper, j))
      !$omp simd reduction(+:total)
      do k = low, low + j - top - 1
        total = total + abs(across%values(line + k))
      end do
      sums(origin + upper%step*j) = total
      call span(down, j, line, top)
      low = lowest(upper%step, top, j)
      do k = low, low + j - top - 1
        sums(origin + k) = sums(origin + k) + abs(down%values(line + k))
      end do
    end do
    largest_sum = maxval(sums)
  end function

  ! Overwrite vectors with their images. Either set of weights may be empty.
  subroutine apply(f, transposed, after, before, x, work, halt)
    type(factors), intent(in) :: f
    logical, value :: transposed
    real(dp), intent(in) :: after(:, :), before(:, :)
    real(dp), intent(inout), contiguous :: x(:, :)
    real(dp), intent(inout) :: work(*)
    integer(ip), volatile :: halt

    if (halt /= 0) return
    if (size(before) > 0) x = x*before
    if (solved(f, transposed, x, f%n, size(x, 2, ip), work, .true.)) continue
    if (size(after) > 0) x = x*after
  end subroutine

  ! The 1-norm of a vector, or infinity.
  real(dp) function height_of(x)
    real(dp), intent(in) :: x(:)

    height_of = sum(abs(x))
    if (.not. height_of <= huge(x)) height_of = infinity
  end function

  ! Estimate the norms of a group of operators, by Hager's method as Higham refined it.
  subroutine estimate(f, transposed, left, right, norms, x, signs, work, halt)
    type(factors), intent(in) :: f
    logical, value :: transposed
    real(dp), intent(in) :: left(:, :), right(:, :)
    real(dp), intent(out) :: norms(:), x(f%n, size(norms)), signs(f%n, size(norms))
    real(dp), intent(inout) :: work(*)
    integer(ip), volatile :: halt
    integer(ip) :: vertex(size(norms)), steepest, c, k
    integer :: climb
    real(dp) :: height

    x = 1.0_dp/f%n
    vertex = centre
    norms = 0
    do climb = 0, climbs
      call apply(f, transposed, left, right, x, work, halt)
      do c = 1, size(norms)
        height = height_of(x(:, c))
        x(:, c) = merge(-1, 1, x(:, c) < 0)
        if (vertex(c) == at_top) cycle
        if (climb > 0) then
          if (height <= norms(c) .or. all(x(:, c) == signs(:, c))) vertex(c) = at_top
        end if
        signs(:, c) = x(:, c)
        norms(c) = max(norms(c), height)
      end do
      if (climb == climbs .or. f%n == 1 .or. all(vertex == at_top)) exit
      call apply(f, .not. transposed, right, left, x, work, halt)
      do c = 1, size(norms)
        if (vertex(c) == at_top) cycle
        steepest = max(maxloc(abs(x(:, c)), 1, kind=ip), 1_ip)
        if (vertex(c) /= centre) then
          if (.not. x(vertex(c), c) < abs(x(steepest, c))) steepest = at_top
        end if
        vertex(c) = steepest
        x(:, c) = 0
        x(max(steepest, 1_ip), c) = 1
      end do
      if (all(vertex == at_top)) exit
    end do
    ! A ramp of alternating signs catches the matrices on which the climb stalls.
    do k = 0, f%n - 1
      x(k + 1, :) = (1 + real(k, dp)/max(f%n - 1, 1_ip))*(1 - 2*iand(k, 1_ip))
    end do
    call apply(f, transposed, left, right, x, work, halt)
    do c = 1, size(norms)
      norms(c) = max(norms(c), height_of(x(:, c))/(1.5_dp*f%n))
    end do
  end subroutine

end module
