! The body of a module for bands in which no line is taller than `reach`, by the method of
! cxmlcompat/_kernels/narrow.py. The loops over a line unroll, so its sums stay in registers.
!
! A window holds the latest lines of a factor: w(0, i) is the pivot of the line in place i, and
! w(d, i) its entry at the distance d from the diagonal, or zero.

  private
  public :: factor_band

  integer(ip), parameter :: places = 96  ! for new lines, before a window slides

contains

  ! Solve for line j with the window of the other triangle, whose place 0 is this line's. Keep what
  ! the line held in `copy`, and give it before and after its division by the pivots.
  subroutine factor_line(own, j, other, copy, solved, divided, pivot)
    type(triangle), intent(in) :: own
    integer(ip), value :: j
    real(dp), intent(in) :: other(0:reach, -reach:-1)
    real(dp), intent(out) :: copy(reach), solved(reach), divided(reach)
    real(dp), intent(inout) :: pivot  ! less the products of those two
    real(dp) :: sums(reach), entry, quotient, rest
    integer(ip) :: origin, top, at, distance, later

    call span(own, j, origin, top)
    at = origin + own%step*top
    rest = pivot
    divided = 0
    !GCC$ unroll 24
    do distance = 1, reach
      sums(distance) = 0
    end do
    !GCC$ unroll 24
    do distance = reach, 1, -1
      if (distance > j - top) cycle
      copy(distance) = own%values(at)
      entry = own%values(at) - sums(distance)
      !GCC$ unroll 24
      do later = 1, reach
        if (later < distance) sums(later) = sums(later) + other(distance - later, -later)*entry
      end do
      quotient = entry/other(0, -distance)
      own%values(at) = quotient
      solved(distance) = entry
      divided(distance) = quotient
      rest = rest - entry*quotient
      at = at + own%step
    end do
    pivot = rest
  end subroutine

  ! Fill the start of a window with the finished lines that precede line `begin`.
  subroutine enter(t, upper, begin, window)
    type(triangle), intent(in) :: t, upper
    integer(ip), value :: begin
    real(dp), intent(out) :: window(0:reach, begin - reach:begin - 1)
    integer(ip) :: j, origin, top

    window = 0
    do j = max(begin - reach, 0_ip), begin - 1
      call span(t, j, origin, top)
      window(0, j) = diagonal_of(upper, j)
      window(j - top:1:-1, j) = t%values(origin + t%step*top:origin + t%step*(j - 1):t%step)
    end do
  end subroutine

  subroutine restore(t, j, copy)
    type(triangle), intent(in) :: t
    integer(ip), value :: j
    real(dp), intent(in) :: copy(reach)
    integer(ip) :: origin, top

    call span(t, j, origin, top)
    t%values(origin + t%step*top:origin + t%step*(j - 1):t%step) = copy(j - top:1:-1)
  end subroutine

  ! Factor lines begin..n-1; give the line at which the work ended.
  integer(ip) function factor_band(upper, lower, symmetric, begin, n, c) result(j)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: begin, n
    type(control), intent(in) :: c
    real(dp), dimension(0:reach, -reach:places - 1) :: columns, rows
    real(dp) :: column(reach), row(reach), solved(reach), pivot, unused
    integer(ip) :: at, origin, top

    call enter(upper, upper, begin, columns)
    if (.not. symmetric) call enter(lower, upper, begin, rows)
    at = 0
    do j = begin, n - 1
      pivot = diagonal_of(upper, j)
      if (symmetric) then
        call factor_line(upper, j, columns(0, at - reach), column, solved, columns(1, at), pivot)
      else
        unused = 0
        call factor_line(upper, j, rows(0, at - reach), column, solved, columns(1, at), unused)
        call factor_line(lower, j, columns(0, at - reach), row, solved, rows(1, at), unused)
        call span(lower, j, origin, top)
        pivot = pivot - dot_product(solved(j - top:1:-1), columns(j - top:1:-1, at))
      end if
      pivot = accepted(c, pivot, j)
      if (pivot == 0) then
        call restore(upper, j, column)
        if (.not. symmetric) call restore(lower, j, row)
        return
      end if
      upper%values(place_of(upper, j)) = pivot
      columns(0, at) = pivot
      rows(0, at) = pivot
      at = at + 1
      if (at < places) cycle
      at = 0
      columns(:, :-1) = columns(:, places - reach:)
      if (.not. symmetric) rows(:, :-1) = rows(:, places - reach:)
    end do
  end function
